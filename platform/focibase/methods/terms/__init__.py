"""Reverse inference and decoding (Yarkoni et al. 2011)."""
