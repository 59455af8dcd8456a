"""First fits for the weighted method: least squares on given poles, or with the poles relocated."""

import numpy as np

from core.arrays import Complex, Real
from core.rational.fractions import Fractions, basis, zeros_of
from core.rational.goal import LEAST_ERROR, Goal


def first_fit(goal: Goal, poles: Complex) -> tuple[Fractions, float]:
    """The fit to `goal.guide` and its error, with the poles moved by vector fitting under Lawson's reweighting."""
    level = 1e-3
    best = (np.inf, Fractions(poles, np.zeros(goal.n, np.complex128)), 1.0)
    for count in range(10):
        if count < 4:  # the level settles first, and then the weights
            discs = goal.guide(level)
            weight = 1 / (discs.floor + level * discs.share)
        columns, target = basis(discs.q, poles), discs.centre
        divisor = _least_squares(np.hstack([columns, -target[:, None] * columns]), target - 1, weight)[goal.n :]
        poles = _into_wedge(zeros_of(poles, divisor), goal)
        g = Fractions(poles, _least_squares(basis(discs.q, poles), target - 1, weight))
        miss = np.abs(g(discs.q) - target)
        error = max(float((miss / discs.share)[discs.floor == 0].max()), LEAST_ERROR)
        use = miss / (discs.floor + error * discs.share)
        if error * use.max() < best[0]:
            best = (error * use.max(), g, error)
        level = min(error, 0.1)
        weight = weight * (use / use.max() + 1e-2) ** 0.35
    return best[1:]


def fit_on(goal: Goal, poles: Complex) -> tuple[Fractions, float]:
    """The fit to `goal.guide` with these very poles, and its error on the band."""
    level = 1e-4
    for _ in range(2):  # the first round only finds the level
        discs = goal.guide(level)
        columns = basis(discs.q, poles)
        weights = _least_squares(columns, discs.centre - 1, 1 / (discs.floor + level * discs.share))
        misses = np.abs(1 + columns @ weights - discs.centre) / discs.share
        level = float(np.clip(misses[discs.floor == 0].max(), LEAST_ERROR, 0.1))
    return Fractions(poles, weights), level


def _into_wedge(poles: Complex, goal: Goal) -> Complex:
    """Mirror any pole that has crossed the real axis or the sector's edge, and keep it clear of both."""
    wedge = goal.wedge
    angle = (np.pi - wedge / 2 - np.angle(1 + poles)) % (2 * np.pi) - np.pi + wedge / 2
    angle = np.where(angle < 0, np.minimum(-angle, wedge / 2), angle)
    angle = np.where(angle > wedge, np.maximum(2 * wedge - angle, wedge / 2), angle)
    k = np.clip(np.sqrt(np.abs(1 + poles)), goal.low / (60 if goal.taper else 10), 10 * goal.high)
    reach = np.maximum(goal.high - goal.low, np.abs(k - 1))
    shallowest = np.minimum(0.4 * wedge, 0.6 * reach / k / np.sqrt(goal.n))
    return np.asarray(k**2 * np.exp(-1j * np.clip(angle, shallowest, 0.93 * wedge)) - 1)


def _least_squares(columns: Complex, target: Complex, weight: Real) -> Complex:
    """Damped just enough that dependent columns do no harm."""
    system, count = np.column_stack([columns, target]) * weight[:, None], columns.shape[1]
    damping = np.eye(count, count + 1) * 1e-14 * np.linalg.norm(system, axis=0)
    triangle = np.asarray(np.linalg.qr(np.vstack([system, damping]), mode="r"))
    return np.asarray(np.linalg.solve(triangle[:count, :count], triangle[:count, count]))
