"""Store what was read from a file: match its articles, and replace an earlier reading."""
