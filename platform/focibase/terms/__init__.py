"""Word lists, and the term features of snapshots."""
