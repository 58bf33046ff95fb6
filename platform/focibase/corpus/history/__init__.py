"""The one way that the corpus is written to: a change, and the revisions that it adds."""
