"""Decks of the RAM family: reading them, running them on RAM's own grid, and writing RAM's files."""

DIALECTS = ("ram", "ramgeo", "ramsurf", "rams", "ramsgeo")
