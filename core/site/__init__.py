"""A real place: casts and grids as arrays, turned into a waveguide along a radial."""
