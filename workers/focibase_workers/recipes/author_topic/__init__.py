"""The steps of the author-topic model."""
