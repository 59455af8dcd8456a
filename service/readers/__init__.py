"""Casts and grids, read from their files by the conventions of each format."""
