"""Metadata, text and foci from JATS, Elsevier and PubMed XML."""

from focibase_ingestion.articles.reader import read_articles

__all__ = ["read_articles"]
