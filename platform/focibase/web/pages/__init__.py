"""The functions behind the pages. Each module registers its routes when it is imported."""
