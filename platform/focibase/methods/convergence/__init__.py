"""ALE, MKDA and their comparisons: sums of kernels around foci, and their nulls."""
