"""The science: arrays in, arrays out. No SQL, Celery or files."""
