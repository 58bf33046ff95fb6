"""The steps of a NeuroQuery fit, and of a prediction that is kept."""
