"""One module for each kind of job, named after it. Its `plan` function is the first step."""
