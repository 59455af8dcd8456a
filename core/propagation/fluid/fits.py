"""Other functions of k, fitted on the poles of a range step, so that they cost no further solve."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import hankel1e

from core.arrays import Complex, Real

_BAND_ERROR = 1e-4  # aimed at for level waves
_LOOSENED_BELOW = 0.3  # k: k^(−1/2) cannot be followed to 0, and such steep waves soon leave
_STEEP_ERROR, _EVANESCENT_ERROR = 0.1, 0.01  # beyond the band; a slope makes such waves at every step
_NEAREST_EXACT = 24  # radians: h is close to linear in 1/r, and is matched here or at two steps, and at infinity


def _samples(low: float) -> tuple[Complex, Real]:
    """Values of k, and the error allowed at each. A `low` of 0 stands for a tapered step."""
    band = low + (1.002 - low) * np.sin(np.linspace(0, np.pi / 2, 80)[1:]) ** 2
    steep = low * np.linspace(0, 1, 12)[1:-1] if low else np.zeros(0)
    evanescent = 1j * np.geomspace(0.03, 30, 30)
    allowed = (
        _BAND_ERROR * (1 + (_LOOSENED_BELOW / band) ** 3),
        np.full(len(steep), _STEEP_ERROR),
        np.full(len(evanescent), _EVANESCENT_ERROR),
    )
    return np.concatenate([band, steep, evanescent]), np.concatenate(allowed)


def _fit(columns: Complex, targets: Complex, allowed: Real) -> Complex:
    """Indexed [target][column]."""
    return np.asarray(np.linalg.lstsq(columns / allowed[:, None], (targets / allowed).T, rcond=1e-12)[0].T)


def half_steps(shifts: Complex, length: float, low: float) -> Complex:
    """The weights of e^(ikσ/2), and of k^(−1/2) times that."""
    k, allowed = _samples(low)
    half = np.exp(0.5j * length * k)
    return _fit(1 / (k[:, None] ** 2 - shifts), np.array([half, half / np.sqrt(k)]), allowed)


def readout(shifts: Complex, length: float, low: float, carrier: float) -> Complex:
    """The weights of k^(−1/2) h(kr) e^(i(k − carrier)·offset), where H0(x) = √(2/πx) e^(i(x − π/4)) h(x).

    Indexed [Chebyshev degree in the offset, then a or b of a + b/r][the field itself, then each term].
    """
    k, allowed = _samples(low)
    turns = length * (1 - low) / 2
    degree = int(turns / 2 + 3 * turns ** (1 / 3) + 3)
    nodes = chebyshev.chebpts1(degree + 1)
    waves = np.exp(0.5j * length * np.outer(nodes + 1, k - carrier)) / np.sqrt(k)
    series = np.linalg.solve(chebyshev.chebvander(nodes, degree), waves)
    r = max(_NEAREST_EXACT, 2 * length)
    near = (hankel1e(0, k * r) * np.sqrt(0.5j * np.pi) * np.sqrt(k * r) - 1) * r
    columns = np.column_stack([np.ones(len(k)), 1 / (k[:, None] ** 2 - shifts)])
    return _fit(columns, np.stack([series, series * near], axis=1).reshape(-1, len(k)), allowed)
