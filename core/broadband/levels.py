"""Received levels from the loss in each band, and how far a threshold is reached."""

import numpy as np
from numpy.typing import NDArray

from core.arrays import Real
from core.waveguide.layers import WATER_DENSITY, Waveguide


def received_level(source_levels: Real, tl: Real) -> Real:
    """10 log10 Σ 10^((source level − TL)/10) over the first axis of `tl`, the bands. NaN wherever a band's TL is."""
    total = np.zeros(tl.shape[1:])
    for source_level, loss in zip(source_levels, tl, strict=True):
        total += 10 ** ((source_level - loss) / 10)
    return decibels(total)


def decibels(power: Real) -> Real:
    """10 log10 of it; NaN where it is NaN or exactly 0."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def in_water(waveguide: Waveguide, depths: Real, ranges: Real) -> NDArray[np.bool_]:
    """Indexed [depth][range]. A point on the seabed, or on the underside of ice, is in the water.

    The water is every fluid layer as light as sea water, or failing that the first fluid, or the first layer.
    """
    fluids = [i for i, layer in enumerate(waveguide.layers) if not layer.solid]
    light = [i for i in fluids if waveguide.layers[i].density.highest < WATER_DENSITY]
    faces = np.vstack([waveguide.tops(ranges), np.full(len(ranges), np.inf)])
    inside = np.zeros((len(depths), len(ranges)), np.bool_)
    for i in light or fluids[:1] or [0]:
        inside |= (faces[i] <= depths[:, None]) & (depths[:, None] <= faces[i + 1]) & (faces[i] < faces[i + 1])
    return inside


def loudest_in_water(waveguide: Waveguide, depths: Real, ranges: Real, level: Real) -> Real:
    """The highest level over depth at each range; −∞ where there is none in the water."""
    known = in_water(waveguide, depths, ranges) & ~np.isnan(level)
    return np.asarray(np.max(level, axis=0, where=known, initial=-np.inf))


def farthest_ranges(ranges: Real, levels: Real, thresholds: Real) -> Real:
    """For each threshold, the last of the ranges at which the level reaches it, or 0."""
    return np.array([ranges[levels >= threshold].max(initial=0) for threshold in thresholds])
