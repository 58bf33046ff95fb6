"""PaMiNI (Caspers et al. 2014): regions from a Gaussian mixture, and the patterns they form."""
