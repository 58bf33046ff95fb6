"""Effect sizes from peaks: bounds for each study, random effects, and permutation tests."""
