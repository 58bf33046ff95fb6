"""Find what is in the corpus twice under two names."""
