"""NeuroQuery: a brain map for any text."""
