"""The small changes of a fit, in a basis that is well conditioned enough for normal equations.

To first order g changes by q·P(q)/Q(q)², where Q is its denominator and P is any polynomial of
degree below 2n. Partial fractions of that are nearly dependent once the band is weighted by 1/ε. P is
written in Lagrange's form instead, on the weighted Leja points of the samples and the poles.
"""

import numpy as np

from core.arrays import Complex, Real
from core.rational.fractions import Fractions


class Changes:
    """For coefficients c, g changes at the samples by `factor`·(`lagrange` @ c), and its divisor by `divisor` @ c."""

    def __init__(self, g: Fractions, q: Complex, weight: Real, restraint: Real, clearance: Real) -> None:
        """`weight` and `restraint` weigh the samples and the divisor. The nodes serve for a few steps of g."""
        self._q = q
        # Products of 2n distances would overflow, so each is divided by the mean distance to the poles.
        self._unit = _geometric_mean(q[:, None] - g.poles)
        self._follow(g)
        n, poles = len(g.poles), g.poles
        sizes = np.concatenate(
            [np.abs(self.factor) * weight, restraint / np.abs(g.weights * poles * self._denominator**2)]
        )
        self._nodes = _leja_points(
            np.concatenate([q + 1e-9j * np.abs(1 + q), poles + 0.3j * clearance]),
            np.log(sizes) - 2 * n * np.log(np.concatenate([self._unit, self._pole_unit])),
            2 * n,
        )
        offsets = q[:, None] - self._nodes
        self.lagrange = (offsets * (1 / self._unit)[:, None]).prod(axis=1)[:, None] / offsets
        self._at_poles()

    def follow(self, g: Fractions) -> None:
        """Keep the nodes for a g whose poles have moved a little."""
        self._follow(g)
        self._at_poles()

    def at_samples(self, coefficients: Complex) -> Complex:
        return np.asarray(self.factor * (self.lagrange @ coefficients))

    def as_fractions(self, coefficients: Complex) -> tuple[Complex, Complex]:
        """The same change as Σ added·φ − g·Σ divisor·φ, from its double and simple poles."""
        poles, weights = self._g.poles, self._g.weights
        double = self._double @ coefficients
        slope = double * (self._to_nodes.sum(axis=1) - 1 / poles - 2 * self._to_poles.sum(axis=1))
        slope -= (self._double * self._to_nodes) @ coefficients
        divisor = -double / weights
        others = divisor * (self._to_poles @ weights) + weights * (self._to_poles @ divisor)
        return divisor + poles * (slope + others), divisor

    def _follow(self, g: Fractions) -> None:
        self._g = g
        self.factor = self._q / ((self._q - g.poles[:, None]) * (1 / self._unit)).prod(axis=0) ** 2
        gaps = g.poles[:, None] - g.poles
        np.fill_diagonal(gaps, np.abs(1 + g.poles))
        self._pole_unit = _geometric_mean(gaps)
        self._denominator = (gaps / self._pole_unit[:, None]).prod(axis=1) / np.abs(1 + g.poles)
        self._to_poles = 1 / gaps
        np.fill_diagonal(self._to_poles, 0)

    def _at_poles(self) -> None:
        poles = self._g.poles
        self._to_nodes = 1 / (poles[:, None] - self._nodes)
        scale = (self._to_nodes * self._pole_unit[:, None]).prod(axis=1) * poles * self._denominator**2
        self._double = self._to_nodes / scale[:, None]
        self.divisor = self._double / -self._g.weights[:, None]


def _geometric_mean(offsets: Complex) -> Real:
    return np.asarray(np.exp(np.log(np.abs(offsets)).mean(axis=1)))


def _leja_points(points: Complex, log_weight: Real, count: int) -> Complex:
    """Each is the point with the largest weighted product of distances to those before it."""
    chosen = np.empty(count, np.complex128)
    for index in range(count):
        chosen[index] = points[log_weight.argmax()]
        log_weight = log_weight + np.log(np.abs(points - chosen[index]))
    return chosen
