"""The steps of ALE, MKDA, their comparisons, and MACM."""
