"""Stored NeuroQuery models, and what they predict for a text."""
