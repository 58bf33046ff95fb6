"""What runs any job: the Celery app, the step runner, leases and the sweeper."""
