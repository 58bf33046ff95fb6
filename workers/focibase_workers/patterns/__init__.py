"""The parts of the PaMiNI recipe."""
