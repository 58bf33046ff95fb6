"""The Python client: a Lab, and the objects that it hands out."""
