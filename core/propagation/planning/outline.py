"""What can be settled about a job without a table."""

import math
from dataclasses import dataclass

from core.propagation.job import Job
from core.propagation.planning.band import Band, find_band
from core.propagation.planning.sizing import Sizing, choose_sizing
from core.propagation.planning.stations import Change
from core.propagation.planning.strata import Strata

_PHASE_PER_DB = 0.15  # radians of error, summed over the steps, that cost half a decibel of mean error per dB allowed
_NEAREST_METRES, _NEAREST_WAVELENGTHS = 25, 2  # output is promised from the farther of these
_USUAL_TOLERANCE = 0.1  # dB, at which a move is as `stations` defines it; the stairs' error goes as a move squared
_LARGEST_MOVE = 2.5  # times the usual: beyond this, scattering to first order fails whatever the tolerance


@dataclass(frozen=True, kw_only=True)
class Margins:
    """The margins of stability. They are widened when an automatic run grows."""

    steepest: float = 2  # the march cannot take a wall of solid, so an interface is eased to this tangent
    sector: float = 100  # degrees below the evanescent axis in which a solid's complex modes lie
    refinement: float = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """Cheap, so that a job's cost can be judged at once.

    Output is promised from the range `nearest` on. The tables' errors may add up to `budget` radians.
    """

    strata: Strata
    band: Band
    sizing: Sizing
    change: Change
    sector: float
    reference_speed: float
    k0: float
    nearest: float
    budget: float


def outline_job(job: Job, margins: Margins) -> Outline:
    strata = Strata(job, margins.steepest)
    band = find_band(job, strata)
    wavelength, reference_speed = band.speed / job.frequency, job.solver.reference_speed or band.speed
    nearest = max(_NEAREST_METRES, _NEAREST_WAVELENGTHS * wavelength)
    finer = max((_USUAL_TOLERANCE / job.tolerance_db) ** 0.5, 1 / _LARGEST_MOVE)
    return Outline(
        strata=strata,
        band=band,
        sizing=choose_sizing(job, strata, band.slowest * 2 * math.pi / wavelength, margins.refinement),
        change=Change(job, strata, wavelength, margins.refinement * finer),
        sector=margins.sector if band.has_solids else 0,
        reference_speed=reference_speed,
        k0=2 * math.pi * job.frequency / reference_speed,
        nearest=min(nearest, job.nearest_range or nearest),
        budget=_PHASE_PER_DB * job.tolerance_db,
    )
