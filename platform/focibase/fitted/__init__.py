"""What result.model gives: stored models that predict, score and draw."""
