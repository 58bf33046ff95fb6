"""The corpus: storing what was read, curating it, and freezing snapshots of it."""
