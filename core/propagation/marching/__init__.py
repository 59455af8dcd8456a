"""Advancing the field in range: starter, range step, scattering, sweeps and stability."""
