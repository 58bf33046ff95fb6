"""The effect-size analysis: its parameters, how a snapshot is coded for it, and its report."""
