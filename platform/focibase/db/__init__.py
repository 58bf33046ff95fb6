"""The database: models, connections, and the state of the schema."""
