"""A lab's database for coordinate-based neuroimaging meta-analysis."""
