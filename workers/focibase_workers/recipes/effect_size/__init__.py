"""The steps of the effect-size analysis."""
