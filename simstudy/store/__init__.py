"""A run on disk: its manifest, records and lock. Reading it never runs a user's code."""
