"""What the recipes of the ALE and MKDA family share."""
