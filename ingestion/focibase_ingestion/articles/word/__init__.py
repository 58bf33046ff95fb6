"""The markup of Word files, as the XHTML that the table rules read."""
