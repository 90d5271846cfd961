"""The commands that rebuild the toolbox's tables from the cubes of its studies."""
