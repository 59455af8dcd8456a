"""The line round a source that joins one range on each bearing."""

import numpy as np

from core.arrays import Real
from core.site.radial import Position


def outline(bearings: Real, ranges: Real) -> tuple[Real, Real]:
    """The bearings and ranges of a closed ring, anticlockwise. It skips NaN, and a fan's ring takes in the source."""
    around, order = np.unique(bearings % 360, return_index=True)
    gaps = np.diff(around, append=around[0] + 360)
    first = int(gaps.argmax()) + 1
    fan = gaps.max() >= 180 or (len(gaps) > 2 and gaps.max() > max(3 * np.median(gaps), 45))
    ring = np.roll([around, ranges[order]], -first if fan else 0, axis=1)
    ring = ring[:, np.isfinite(ring[1])]
    if not ring.size:
        return ring[0], ring[1]
    if fan or np.diff(np.sort(ring[0]), append=ring[0].min() + 360).max() >= 180:
        start = int(np.argmax((ring[0] - np.roll(ring[0], 1)) % 360))
        ring = np.column_stack([np.roll(ring, -start, axis=1), [0, 0]])
    ring = np.column_stack([ring, ring[:, 0]])[:, ::-1]
    return ring[0], ring[1]


def geographic_rings(source: Position, bearings: Real, ranges: Real) -> list[Real]:
    """An outline as rings of [longitude, latitude]: two where the date line cuts it, and closed over a pole."""
    latitudes, longitudes = source.towards(bearings, ranges)
    ring = np.column_stack([np.unwrap(longitudes, period=360), latitudes])
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        pole = np.copysign(90, source.latitude)
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    parts = [_clipped(_clipped(ring + np.array([turn, 0]), -180, -1), 180, 1) for turn in (0, -360, 360)]
    return [part[np.append(True, np.diff(part, axis=0).any(axis=1))] for part in parts if len(part)]


def _clipped(ring: Real, meridian: float, side: int) -> Real:
    """The part of a closed ring that is west of a meridian, for side 1, or east of it, for −1."""
    beyond = side * (ring[:, 0] - meridian)
    if (beyond <= 0).all() or (beyond >= 0).all():
        return ring if (beyond < 0).any() else ring[:0]
    points = []
    for k in range(len(ring) - 1):
        if beyond[k] <= 0:
            points.append(ring[k])
        if beyond[k] * beyond[k + 1] < 0:
            points.append(ring[k] + (ring[k + 1] - ring[k]) * beyond[k] / (beyond[k] - beyond[k + 1]))
    return np.array([*points, points[0]])
