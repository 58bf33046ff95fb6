"""The steps of PaMiNI."""
