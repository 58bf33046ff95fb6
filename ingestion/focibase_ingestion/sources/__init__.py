"""Clients of NCBI, Elsevier and the hosts of data releases: identifiers in, bytes out."""
