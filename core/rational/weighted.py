"""The weighted method: the least error on the band that still leaves the table stable.

docs/approximation.md has the reasons. `goal` states the problem, `relocate` finds a first fit, and
`polish` converges from it. The problem is not convex, so a fit with more terms may end worse than
one with fewer. Each table is therefore fitted from the one with a term less, and compared with it.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from core.arrays import Complex
from core.problems import InputError
from core.rational.fractions import Fractions
from core.rational.goal import MOST_GROWTH, Goal, wavenumbers_of
from core.rational.poles import arc_poles, respaced, tapered_poles
from core.rational.polish import polish
from core.rational.quality import allowed_growth, growth_on_ray, max_error
from core.rational.relocate import first_fit, fit_on
from core.rational.request import TableRequest
from core.rational.table import Rational

_GOOD_ENOUGH = 5e-11  # past this error, further terms gain nothing
_SPARE_TERMS = 2  # this many are still fitted, so that a slightly generous n is not padded with zeros
_WORST_ERROR = 0.1  # any step is stable if it may be wrong enough
_SETBACK = 1.5  # a table may be this much worse than one with fewer terms, before that one takes its place
_PROGRESS = 0.8  # a further term that leaves more of the error than this calls for a fresh start
_PATIENCE = 4  # after this many terms that gain nothing, no more are tried
_SOLVER_TERMS = 8  # the solver's tables have a multiple of this many terms
# Where a fit from one start is as good as those with fewer terms, by a survey of random requests:
_WIDE_BAND = 0.76  # the band reaches below this k,
_LONG_STEP = 8  # or a step turns through this many radians across it;
_SHORT_STEP, _SHORT_PER_TERM = 0.45, 0.125  # a tapered σ is above the first, and in a fluid the second times n > 8;
_ROUGH = 0.03  # and the error comes out below this.
_SLOW_WAVES = 4  # where a solid's band reaches past this k, a step is short only if it is so for the slowest wave
_FIRST_TERMS, _FIRST_RATIO = 4, 4  # on a band whose k spans this ratio, fewer terms are crude, and slow to fit
_CAUTIONS = (1, 1.5, 2.5, 4)  # by which the margins are widened, each time that growth slips between the samples


class UnstableFitError(ArithmeticError):
    """No table with this many terms was both stable and accurate."""


@dataclass(frozen=True, eq=False)
class _Fit:
    g: Rational
    error: float
    converged: bool


@dataclass(frozen=True, eq=False)
class _Search:
    """The table so far, and the least error of any so far with the count of terms that gave it."""

    fit: _Fit | None = None
    least_error: float = math.inf
    least_terms: int = 0


def weighted(request: TableRequest, n: int) -> Rational:
    """A table of n terms, or of fewer where more would be worse."""
    if request.band[0] == -1 and request.operator.delta < 0:
        raise InputError("q_min", "f is infinite at q = -1; give q_min above -1, or max_angle below 90")
    with np.errstate(all="ignore"):
        fit = _search(replace(request, n=None, tolerance=None), n).fit
    if fit is None:
        raise UnstableFitError
    return fit.g


def terms_for(request: TableRequest) -> int:
    """A low estimate of the terms that a step needs: one for each turn that e^(iσk) makes on the band."""
    low, high = (math.sqrt(1 + q) for q in request.band)
    return math.ceil(request.operator.sigma * (high - low) / (2 * math.pi))


@lru_cache(maxsize=512)  # a search by tolerance, or for the n that would do, asks for each n in turn
def _search(request: TableRequest, n: int) -> _Search:
    if n < (max(terms_for(request), 1) if request.operator.is_step else 1):
        return _Search()
    fit = _direct(request, n) if _is_the_solvers(request, n) or _is_the_first(request, n) else None
    if fit is not None and _is_trusted(request, n, fit):
        return _Search(fit, fit.error, n)
    fewer = _search(request, n - 1)
    good_enough = fewer.least_error < _GOOD_ENOUGH
    if fewer.fit is not None and n > fewer.least_terms + (_SPARE_TERMS if good_enough else _PATIENCE):
        return fewer
    if good_enough:
        as_good = (found for found in _attempts(request, n, fewer.fit) if found and found.error < 2 * _GOOD_ENOUGH)
        return replace(fewer, fit=next(as_good, fewer.fit))
    for found in _attempts(request, n, fewer.fit):
        if found is not None and (fit is None or found.error < fit.error):
            fit = found
        if fit is not None and fit.error < _PROGRESS * fewer.least_error:
            break
    if fit is None or fit.error > _SETBACK * fewer.least_error:
        return fewer
    return _Search(fit, fit.error, n) if fit.error < fewer.least_error else replace(fewer, fit=fit)


def _is_the_first(request: TableRequest, n: int) -> bool:
    low, high = wavenumbers_of(request)
    return n == _FIRST_TERMS and not request.taper and high > _FIRST_RATIO * low


def _is_the_solvers(request: TableRequest, n: int) -> bool:
    """On a narrow band a short step needs few terms, and a fit that starts with many stalls far from the best."""
    low, high = wavenumbers_of(request)
    if request.taper:
        shortest = _SHORT_STEP if request.sector or n == _SOLVER_TERMS else _SHORT_PER_TERM * n
        turn = request.operator.sigma * (high if request.sector and high > _SLOW_WAVES else 1)
        return n % _SOLVER_TERMS == 0 and low < _WIDE_BAND and turn >= shortest
    long = request.operator.sigma * (high - low) > _LONG_STEP
    return n == _SOLVER_TERMS and request.damping is not None and (long or low < _WIDE_BAND)


@lru_cache(maxsize=64)
def _direct(request: TableRequest, n: int) -> _Fit | None:
    """A fit from one start, which spares the fits with fewer terms."""
    return _from_poles(request, tapered_poles(request, n)) if request.taper else _relocated(request, n)


def _is_trusted(request: TableRequest, n: int, fit: _Fit) -> bool:
    """Many terms come near rounding error, where a fit can stall. Those must beat the last multiple by far."""
    if fit.error > _ROUGH:
        return False
    if fit.converged and (n <= 2 * _SOLVER_TERMS or fit.error < 2 * _GOOD_ENOUGH):
        return True
    fewer = _direct(request, n - _SOLVER_TERMS) if n > _SOLVER_TERMS else None
    return fit.converged if fewer is None else fit.error < fewer.error / 10


def _attempts(request: TableRequest, n: int, fewer: _Fit | None) -> Iterator[_Fit | None]:
    if fewer is not None and len(fewer.g.mu) > 1:
        yield _from_poles(request, respaced(fewer.g.poles, n))
    yield _relocated(request, n) if request.taper else _direct(request, n)


def _relocated(request: TableRequest, n: int) -> _Fit | None:
    poles = tapered_poles(request, n) if request.taper else arc_poles(request, n)
    with suppress(np.linalg.LinAlgError):
        start, level = first_fit(Goal(request, poles), poles)
        return _finished(request, start, level, Goal(request, start.poles))
    return None


def _from_poles(request: TableRequest, poles: Complex) -> _Fit | None:
    goal = Goal(request, poles)
    with suppress(np.linalg.LinAlgError):
        return _finished(request, *fit_on(goal, poles), goal)
    return None


def _finished(request: TableRequest, fit: Fractions, level: float, goal: Goal) -> _Fit | None:
    """Polish; where growth then shows between the samples, sample there too and polish again."""
    worst = _WORST_ERROR if goal.marches else math.inf
    peaks: Complex = np.zeros(0, np.complex128)
    for caution in _CAUTIONS:
        if caution > 1:
            goal = Goal(request, fit.poles, np.concatenate([peaks, goal.beside(fit.poles)]), caution)
        if goal.marches and level > (MOST_GROWTH / 2 if caution > 1 else 5 * MOST_GROWTH):
            goal.hold_band()
        fit, reached, converged = polish(fit, goal, min(level, _WORST_ERROR))
        if not reached < worst:
            break
        g = fit.as_rational()
        error = max_error(g, request.operator, request.band)
        if not error < worst:
            break
        missed = _growing(g, request, error) if goal.marches else goal.spikes(fit)
        if not len(missed) and (error < 2 * reached + _GOOD_ENOUGH or caution > 1):
            return _Fit(g, error, converged)
        peaks, level = np.append(peaks, missed), max(reached, error)
    return None


def _growing(g: Rational, request: TableRequest, error: float) -> Complex:
    """The k of each peak, on the real axis and the sector's edge, at which g grows more than it may."""
    found = []
    for degrees in sorted({0, 180, 180 + (request.sector or 0)}):
        q, growth = growth_on_ray(g, request.operator, degrees)
        found.append(np.sqrt(np.abs(1 + q[growth > 0.95 * allowed_growth(error)])) * np.exp(0.5j * np.radians(degrees)))
    return np.concatenate(found)
