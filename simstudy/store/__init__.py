"""A run on disk: its manifest, records and lock. Plain data, so no user's code ever runs."""
