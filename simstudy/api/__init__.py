"""Each command as a Python call. A call imports what it needs, so that start-up is quick."""
