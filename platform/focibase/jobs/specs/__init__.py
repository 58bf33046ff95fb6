"""One module for each method, named after it. Each defines one Analysis."""
