"""What a plot of a table shows: f and g along the real line, and the error between them."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Complex, Real
from core.rational.table import Table

_SMALLEST_ERROR, _LARGEST_ERROR = 1e-16, 1e3


@dataclass(frozen=True, eq=False)
class TableCurves:
    """`error` is |g − f| / max(1, |1+cq|^ν). The limits frame the image of f, leaving out its pole."""

    q: Real
    exact: Complex
    table: Complex
    error: Real
    real_limits: tuple[float, float]
    imag_limits: tuple[float, float]


def table_curves(table: Table) -> TableCurves:
    operator, (low, high) = table.request.operator, table.request.band
    wide = np.linspace(-3, np.sqrt(1 + max(high, 10 if high > 1 else 1)), 4001)
    q = np.union1d(np.sign(wide) * wide**2 - 1, np.linspace(low, high, 2000))
    q = np.union1d(q, [-1])  # where f is infinite, its curve then breaks
    exact, g = operator(q), table(q)
    with np.errstate(invalid="ignore"):
        error = np.clip(np.abs(g - exact) / operator.scale(q), _SMALLEST_ERROR, _LARGEST_ERROR)
    seen = exact[np.isfinite(exact) & (np.abs(1 + q) > 0.01 * (operator.delta < 0))]
    reach = 0.62 * max(np.ptp(seen.real), np.ptp(seen.imag), 0.1)
    real, imag = (float(part.min() + part.max()) / 2 for part in (seen.real, seen.imag))
    return TableCurves(q, exact, g, error, (real - reach, real + reach), (imag - reach, imag + reach))
