"""The embedded lab: PostgreSQL, a broker and a worker, started from installed binaries."""
