"""Words, stems and phrases of text, and the files that list terms."""
