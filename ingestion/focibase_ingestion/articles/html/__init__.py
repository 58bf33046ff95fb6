"""Metadata, text and foci from the web pages that browsers save, as HTML or MHTML."""

from focibase_ingestion.articles.html.page import read_web_page
from focibase_ingestion.articles.html.source import is_web_page

__all__ = ["is_web_page", "read_web_page"]
