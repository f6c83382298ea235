"""One reader a file format, chosen by content."""
