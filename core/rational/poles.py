"""Where the poles of a weighted fit start."""

import numpy as np

from core.arrays import Complex
from core.rational.goal import wavenumbers_of, wedge_of
from core.rational.request import TableRequest


def tapered_poles(request: TableRequest, n: int) -> Complex:
    """Where the poles of a tapered step or starter usually end up, to about half their spacing.

    They crowd toward k = 0 root-exponentially in the terms that e^(iσk) leaves spare, and lie evenly
    and nearer the axis where it turns. The numbers are a least-squares fit to 150 converged tables.
    """
    low, high = wavenumbers_of(request)
    wedge, turning = wedge_of(request), request.operator.sigma / n
    load, opening = turning * high, min(wedge, 2.2)
    spare = n * opening**0.85 / (1 + 0.56 * load + 0.49 * np.log(high / low))
    lowest = low * np.exp(-1.03 * np.sqrt(spare) - 0.2 * (request.operator.delta < 0)) / (load + 0.01) ** 0.27
    highest = high * (1 + 0.11 * opening**1.3 / (load + 0.11)) ** 1.7
    grid = np.geomspace(min(lowest, low), highest, 60)
    density = np.linspace(1.76, 2.76, 60) * np.minimum(1, high / grid) ** 0.57 + 4.55 * turning * np.minimum(grid, high)
    passed, ranks = np.cumsum(density) - density / 2 - density[0] / 2, (np.arange(n) + 0.5) / n
    k = np.interp(ranks, passed / passed[-1], grid)
    depth = min(0.81 * wedge, 1.82) / np.hypot(1, 1.58 * turning * k) * (1 - ranks ** (1.62 * n))
    return np.asarray(k**2 * np.exp(-1j * depth) - 1)


def respaced(poles: Complex, n: int) -> Complex:
    """n poles along the arc on which these lie."""
    logs = np.log(1 + poles[np.argsort(np.abs(1 + poles))])
    places = np.linspace(-0.15, len(poles) - 0.85, n)  # the arc grows a little at both ends
    ranks = np.arange(-1, len(poles) + 1)
    first, last = logs[0] - (logs[1] - logs[0]).real, logs[-1] + (logs[-1] - logs[-2]).real
    return np.asarray(np.exp(np.interp(places, ranks, np.concatenate([[first], logs, [last]]))) - 1)


def arc_poles(request: TableRequest, n: int) -> Complex:
    """An arc in k: evenly spaced under the band, where e^(iσk) turns, and geometric toward 0."""
    low, high = wavenumbers_of(request)
    width = high - low
    end = high + width / 4
    grid = np.geomspace(low / (8 if request.taper else 2), 1.5 * end, 200)
    along = np.log(grid) + (request.operator.sigma / 2.5 + 1 / width) * np.clip(grid, low - width / 4, end)
    k = np.interp((np.arange(n) + 0.5) / n, (along - along[0]) / (along[-1] - along[0]), grid)
    return np.asarray(k**2 * np.exp(-1j * np.minimum(0.75 * wedge_of(request), 0.8 * width / k)) - 1)
