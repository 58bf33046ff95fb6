"""What the recipes that use term features share."""
