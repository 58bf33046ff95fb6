"""Jobs: typed specs, submitting, the queue, and handles on jobs and results."""
