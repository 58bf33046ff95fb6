"""Read an article or a supplement from a PDF with a text layer."""

from focibase_ingestion.articles.pdf.reader import read_pdf

__all__ = ["read_pdf"]
