"""Submitting jobs, and the queue. Nothing here knows a method."""
