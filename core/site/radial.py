"""Positions along a bearing from a source, on the WGS84 ellipsoid."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from core.arrays import Real

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Position:
    """In degrees north and east."""

    latitude: float
    longitude: float

    def __str__(self) -> str:
        return f"latitude {self.latitude:.6g}, longitude {self.longitude:.7g}"

    def towards(self, bearings: ArrayLike, ranges: ArrayLike) -> tuple[Real, Real]:
        """The latitudes and longitudes, from −180 to 180, that geodesics reach. The arguments broadcast."""
        longitudes, latitudes, _ = _WGS84.fwd(*_alike(self.longitude, self.latitude, bearings, ranges))
        shape = np.broadcast(bearings, ranges).shape
        return np.reshape(latitudes, shape), np.reshape(longitudes, shape)

    def offset(self, east: ArrayLike, north: ArrayLike) -> tuple[Real, Real]:
        """The latitudes and longitudes of points in the plane that keeps range and bearing from here true."""
        return self.towards(np.degrees(np.arctan2(east, north)), np.hypot(east, north))

    def plane(self, latitudes: ArrayLike, longitudes: ArrayLike) -> tuple[Real, Real]:
        """The inverse of `offset`: metres east and north."""
        bearings, _, ranges = _WGS84.inv(*_alike(self.longitude, self.latitude, longitudes, latitudes))
        shape = np.broadcast(latitudes, longitudes).shape
        angles, ranges = np.radians(np.reshape(bearings, shape)), np.reshape(ranges, shape)
        return ranges * np.sin(angles), ranges * np.cos(angles)


@dataclass(frozen=True)
class Radial:
    """The bearing is in degrees clockwise from true north."""

    source: Position
    bearing: float

    def at(self, ranges: ArrayLike) -> tuple[Real, Real]:
        return self.source.towards(self.bearing, ranges)


@dataclass(frozen=True)
class End:
    """Why a radial stops short. `field` names the data at fault, and `reason` completes "the radial ..."."""

    range: float
    code: Literal["land", "off_grid"]
    field: str
    reason: str


def _alike(*arrays: ArrayLike) -> list[Any]:
    """pyproj wants equal lengths, and mistakes an array of one number for a scalar."""
    alike = np.empty((len(arrays), *np.broadcast(*arrays).shape))
    for k, array in enumerate(arrays):
        alike[k] = array
    return [row.tolist() if row.size == 1 else row for row in alike.reshape(len(arrays), -1)]
