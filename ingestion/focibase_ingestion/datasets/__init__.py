"""Readers of coordinate files and data releases."""
