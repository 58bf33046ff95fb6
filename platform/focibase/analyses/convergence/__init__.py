"""Where foci converge or differ: ALE, MKDA, their comparisons, and MACM."""
