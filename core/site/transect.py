"""The depth of the sea and the thickness of the ice along a radial, as few rows as hold them closely."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.arrays import Mask, Real
from core.site.grid import Grid, subdivided
from core.site.radial import End, Radial
from core.waveguide.profiles import Curve

_HALVINGS = 10  # of an interval between two grid lines: a parabola's error falls by 4 with each
THINNEST_ICE = 0.005  # m; packing leaves open water a little above or below 0
_ICE_TOLERANCE = 0.002  # m


def _depth_tolerance(depths: Real) -> Real:
    """With what sampling and thinning add, the rows stay within both 0.5 m and, in more than 4 m of water, 0.5%."""
    return np.clip(0.0025 * depths, 0.01, 0.25)


@dataclass(frozen=True, eq=False)
class Bathymetry:
    """`depths` point down, so land is at or below 0. A model's `sea` mask, 1 or 0, may also say where land is."""

    depths: Grid
    sea: Grid | None = None

    def at(self, latitudes: Real, longitudes: Real) -> Real:
        """NaN outside the grid and in its holes."""
        depths = self.depths.at(latitudes, longitudes)
        if self.sea is None:
            return depths
        sea = self.sea.at(latitudes, longitudes)
        # Where land has no depths, the last half cell before the coast has only the sea's to go by.
        if (coastal := np.isnan(depths) & (sea >= 0.5) & (sea < 1 - 1e-9)).any():
            depths[coastal] = self.depths.at_or_nearest(latitudes[coastal], longitudes[coastal])[0]
        return np.where(sea < 0.5, -1.0, depths)

    def along(self, radial: Radial, max_range: float) -> tuple[Curve, End | None]:
        """The source must be at sea."""
        ranges = self.depths.breaks(radial, max_range)
        curve, stop = _trace(lambda r: self.at(*radial.at(r)), ranges, _depth_tolerance, lambda depths: depths > 0)
        if stop is None:
            return curve, None
        point, end = radial.at([stop]), float(curve.x[-1])
        if self.at(*point)[0] <= 0:
            return curve, End(end, "land", "bathymetry", "meets land")
        reason = "crosses a hole in the grid" if self.depths.covers(*point)[0] else "leaves the grid"
        return curve, End(end, "off_grid", "bathymetry", reason)


def rows_to_land(depths: Curve, max_range: float) -> tuple[Curve, End | None]:
    """Bathymetry given as rows, which ends where it first reaches the surface. The source must be at sea."""
    dry = np.flatnonzero((depths.y <= 0) & (depths.x >= 0))
    if not len(dry):
        return depths, None
    (near, far), (deep, high) = depths.x[dry[0] - 1 : dry[0] + 1], depths.y[dry[0] - 1 : dry[0] + 1]
    shore = float(near + (far - near) * deep / (deep - high))
    curve = Curve(np.append(depths.x[: dry[0]], shore), np.append(depths.y[: dry[0]], 0))
    return curve, End(shore, "land", "bathymetry", "meets land") if shore < max_range else None


@dataclass(frozen=True, eq=False)
class IceCover:
    """Thickness in m. Open water is 0; a cell with no value is land or unseen, and its neighbours serve."""

    thickness: Grid

    def at(self, latitudes: Real, longitudes: Real) -> Real:
        values = self.thickness.at_or_nearest(latitudes, longitudes)[0]
        return np.where(values < THINNEST_ICE, 0.0, values)

    def along(self, radial: Radial, max_range: float) -> tuple[Curve, End | None]:
        ranges = self.thickness.breaks(radial, max_range)
        curve, stop = _trace(lambda r: self.at(*radial.at(r)), ranges, _ice_tolerance, np.isfinite)
        if stop is None:
            return curve, None
        reason = "crosses a hole in the grid" if self.thickness.covers(*radial.at([stop]))[0] else "leaves the grid"
        return curve, End(float(curve.x[-1]), "off_grid", "ice", reason)


def _ice_tolerance(thickness: Real) -> Real:
    return np.maximum(0.002 * thickness, _ICE_TOLERANCE)


def last_good(good: Callable[[Real], Mask], near: float, far: float) -> tuple[float, float]:
    """The last whole centimetre at which something holds, and a range just past it at which it does not."""
    while far - near > 0.005:
        ranges = np.linspace(near, far, 65)
        first = int(np.argmin(np.append(good(ranges[1:-1]), False))) + 1
        near, far = float(ranges[first - 1]), float(ranges[first])
    return math.floor(near * 100) / 100, far


def _trace(
    value: Callable[[Real], Real], breaks: Real, tolerance: Callable[[Real], Real], good: Callable[[Real], Mask]
) -> tuple[Curve, float | None]:
    """Rows that follow `value`, which is smooth between breaks, as far as it is good; and a range where it is not."""
    ranges = np.unique(np.append(np.round(subdivided(breaks, 2)[:-1], 2), breaks[-1]).clip(0, breaks[-1]))
    values, stop = value(ranges), None
    rough = np.ones(len(ranges), bool)  # of the interval that starts at each range
    for halving in range(_HALVINGS + 1):
        if not (fine := good(values)).all():
            first = int(fine.argmin())
            end, stop = last_good(lambda r: good(value(r)), ranges[first - 1], ranges[first])
            kept = ranges < end
            ranges, rough = np.append(ranges[kept], end), np.append(rough[kept], False)
            values = np.append(values[kept], value(np.array([end])))
        k = np.flatnonzero(rough[:-1] & (np.diff(ranges) > 0.1))
        if not len(k) or halving == _HALVINGS:
            break
        middles = np.round((ranges[k] + ranges[k + 1]) / 2, 2)
        between = value(middles)
        rough[k] = np.abs(between - (values[k] + values[k + 1]) / 2) > tolerance(between)
        ranges, values = np.insert(ranges, k + 1, middles), np.insert(values, k + 1, between)
        rough = np.insert(rough, k + 1, rough[k])
    return _thinned(ranges, values, tolerance(values)), stop


def _thinned(ranges: Real, values: Real, tolerance: Real) -> Curve:
    """A chord lies all on one side of its arc, and sound adds that error up. So each row moves to cancel it."""
    kept = Curve(ranges, values).corners(tolerance)
    x, y = ranges[kept], values[kept]
    miss = values - np.interp(ranges, x, y)
    areas = np.diff(np.append(0, np.cumsum((miss[1:] + miss[:-1]) * np.diff(ranges) / 2))[kept])
    shift = np.clip((areas[1:] + areas[:-1]) / (x[2:] - x[:-2]), -tolerance[kept[1:-1]] / 2, tolerance[kept[1:-1]] / 2)
    y[1:-1] += np.where(y[1:-1] > np.abs(shift), shift, 0)
    return Curve(x, np.round(y, 3))
