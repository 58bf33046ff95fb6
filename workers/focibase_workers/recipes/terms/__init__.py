"""The steps of term features, reverse inference and decoding."""
