"""The Celery app, the step runner, and one recipe for each kind of job."""
