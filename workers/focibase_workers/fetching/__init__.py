"""The parts of a fetch job: a shared pace, the search, and the stages that articles pass."""
