"""The area that a map covers, and the land in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator

from core.arrays import Real
from core.site.radial import Position
from core.site.transect import Bathymetry

_BORDER = 0.05  # of the range, round the radials
_COAST_POINTS = 220  # along each side: about one for every four pixels of the picture


def map_box(bearings: Sequence[float] | Real, max_range: float) -> tuple[float, float, float, float]:
    """The west, east, south and north edges, in m from the source."""
    angles = np.radians(bearings)
    east, north = np.append(np.sin(angles), 0) * max_range, np.append(np.cos(angles), 0) * max_range
    border = _BORDER * max_range
    return east.min() - border, east.max() + border, north.min() - border, north.max() + border


def map_points(source: Position, bearings: Sequence[float], max_range: float, count: int = 65) -> tuple[Real, Real]:
    """Latitudes and longitudes spread over the box."""
    west, east, south, north = map_box(bearings, max_range)
    return source.offset(*np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count)))


def coast(bathymetry: Bathymetry, source: Position, bearings: Sequence[float], max_range: float) -> list[Any]:
    """The land in the box, as polygons: each an outer ring of [longitude, latitude], then the rings of its lakes."""
    west, east, south, north = map_box(bearings, max_range)
    x, y = np.linspace(west, east, _COAST_POINTS), np.linspace(south, north, _COAST_POINTS)
    latitudes, longitudes = source.offset(*np.meshgrid(x, y))
    depths = bathymetry.at(latitudes.ravel(), longitudes.ravel()).reshape(latitudes.shape)
    land = contour_generator(x, y, np.ma.masked_invalid(depths), fill_type=FillType.OuterOffset)
    outlines: Any = land.filled(-np.inf, 0)
    polygons = []
    for points, offsets in zip(*outlines, strict=True):
        positions = np.round(np.column_stack(source.offset(*points.T)[::-1]), 5)
        polygons.append([ring.tolist() for ring in np.split(positions, offsets[1:-1])])
    return polygons
