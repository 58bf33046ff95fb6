"""The steps of each kind of job, in a module named after it. Its `plan` is the first step."""
