"""Test procedures, one family a file."""
