"""Every module here registers its commands with the app."""
