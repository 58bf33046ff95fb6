"""The words and lines of a PDF's pages, and pictures of them. It knows nothing of articles."""
