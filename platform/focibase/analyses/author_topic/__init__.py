"""The author-topic model: the components that tasks share."""
