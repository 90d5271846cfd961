"""From a config to a validated study: its sections, the user's code, the grid and its units."""
