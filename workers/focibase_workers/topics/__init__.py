"""The parts of the author-topic recipe."""
