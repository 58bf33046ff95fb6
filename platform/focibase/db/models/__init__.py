"""SQLAlchemy models, a file for each concept. A test holds them to the migrations."""
