"""Label images: reading them with their names, and keeping them in the lab."""
