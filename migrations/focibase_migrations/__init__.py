"""Alembic migrations: the tables, views and SQL functions of a lab."""
