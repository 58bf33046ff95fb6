"""PaMiNI: frequent patterns of co-activation."""
