"""Screen the records of a review: their order, the decisions, and when to stop."""
