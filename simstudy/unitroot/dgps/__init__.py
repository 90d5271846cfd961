"""Data-generating processes, one family a file."""
