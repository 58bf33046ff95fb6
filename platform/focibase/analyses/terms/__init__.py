"""From words to places and back: term features, reverse inference and decoding."""
