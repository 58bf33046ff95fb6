"""From the markup of a printed table to its contrasts and foci."""
