"""Reports: one HTML file that opens offline, with one look for all methods."""
