"""A whole meta-analysis from one file, and a bundle by which others can check it."""
