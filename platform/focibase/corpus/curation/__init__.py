"""What a curator does: edit, split, merge, add and revert."""
