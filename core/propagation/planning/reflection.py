"""Whether a fluid waveguide reflects so little that one way will do, judged from its slopes and contrasts alone."""

import math

import numpy as np

from core.propagation.job import Job
from core.waveguide.profiles import Curve

_NOTABLE_ERROR = 0.3  # dB: a one-way error that is always warned of
# Squares of the error in dB, over sand. They were set just above the errors of random rough seabeds.
_PER_CORNER = 9  # for each unit of Σ (change of slope)² / (k·depth)
_PER_STEEPNESS = 60  # for each unit of the mean of slope⁴: steep ground turns sound back within a few bounces
_SAND_CONTRAST = 1.9  # of density


def reflects_little(job: Job) -> bool:
    """False for solids, whose corners reflect far more. An error within the tolerance counts as little."""
    layers = job.waveguide.layers
    if any(layer.solid for layer in layers):
        return False
    k = 2 * math.pi * job.frequency / min(layer.cp.lowest for layer in layers)
    squared = sum(
        _squared_error(Curve(k * layer.bottom.x, k * layer.bottom.y), k * job.max_range)
        for layer in layers
        if layer.bottom is not None and len(layer.bottom.x) > 1
    )
    contrast = max(layer.density.highest for layer in layers) / min(layer.density.lowest for layer in layers)
    return math.sqrt(squared) * contrast / _SAND_CONTRAST < max(_NOTABLE_ERROR, job.tolerance_db)


def _squared_error(bottom: Curve, distance: float) -> float:
    """Lengths are in radians. Slopes are taken over one, so that detail too fine to reflect does not count."""
    x, depths = bottom.x, bottom.y
    ahead, behind = bottom(x + 1) - depths, depths - bottom(x - 1)
    corners = np.minimum(np.gradient(x), 1) * (ahead - behind) ** 2 / np.maximum(depths, 1)
    middles, runs = (x[1:] + x[:-1]) / 2, np.diff(np.clip(x, 0, distance))
    steepness = np.minimum(np.abs(bottom(middles + 0.5) - bottom(middles - 0.5)), 1) ** 4
    return float(_PER_CORNER * corners[(x > 0) & (x < distance)].sum() + _PER_STEEPNESS * steepness @ runs / distance)
