"""The steps of NeuroQuery and GCLDA fits, and of the answers of their models that are kept."""
