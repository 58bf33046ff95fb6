"""NeuroQuery, a model from text to brain maps (Dockès et al., 2020). Equations are the paper's."""
