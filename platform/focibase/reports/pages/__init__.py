"""One module for each kind of job, named after it. Its `page` function describes a result."""
