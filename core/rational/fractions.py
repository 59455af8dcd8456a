"""The form in which weighted tables are fitted, g = 1 + Σ a·q/(q − p), which holds g(0) = 1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import Complex
from core.rational.table import Rational, from_factors


def basis(q: Complex, poles: Complex) -> Complex:
    """q/(q − p), indexed [point][pole]."""
    return np.asarray(q[:, None] / (q[:, None] - poles))


def zeros_of(poles: Complex, weights: Complex) -> Complex:
    """The zeros of 1 + Σ weights·q/(q − poles). In terms of 1/q they are eigenvalues."""
    return np.asarray(1 / np.linalg.eigvals(np.diag(1 / poles) + weights / poles))


@dataclass(frozen=True, eq=False)
class Fractions:
    poles: Complex
    weights: Complex

    def __call__(self, q: Complex) -> Complex:
        return np.asarray(1 + basis(q, self.poles) @ self.weights)

    def moved(self, added: Complex, divisor: Complex) -> Self:
        """(g + Σ added·φ)/(1 + Σ divisor·φ), with φ the basis, as fractions on its own poles.

        A change that is linear in a numerator and a denominator stays near its linear model over
        far longer steps than one that is linear in the poles.
        """
        old, new = self.poles, zeros_of(self.poles, divisor)
        offsets = new[:, None] - old
        offsets[offsets == 0] = 1e-30
        gaps = new[:, None] - new
        np.fill_diagonal(gaps, 1)
        numerator = 1 + (new[:, None] / offsets) @ (self.weights + added)
        return type(self)(new, numerator * (offsets / gaps).prod(axis=1) * (new / old).prod() / new)

    def as_rational(self) -> Rational:
        """Eigenvalues lose digits where the weights are large. Aberth's method in long doubles restores them."""
        zeros = zeros_of(self.poles, self.weights).astype(np.clongdouble)
        for _ in range(12):
            inverses, gaps = 1 / (zeros[:, None] - self.poles), zeros[:, None] - zeros
            np.fill_diagonal(gaps, np.inf)
            values, slopes = 1 + zeros * (inverses @ self.weights), -(inverses**2) @ (self.weights * self.poles)
            steps = values / (slopes + values * (inverses.sum(axis=1) - (1 / gaps).sum(axis=1)))
            zeros -= np.where(np.isfinite(steps), steps, 0)
            if not (np.abs(steps) > 1e-11 * np.abs(1 + zeros)).any():
                break
        return from_factors(-1 / zeros, -1 / self.poles)
