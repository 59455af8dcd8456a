"""The weighted method against the others: error, longest step, and time."""

import itertools
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import AAA

from benchmarks.measure import print_table, seconds
from core.problems import InputError
from core.rational import weighted
from core.rational.compute import compute
from core.rational.quality import max_error
from core.rational.request import TableRequest, resolve


def _error(**fields: Any) -> float:
    try:
        return compute(resolve(**fields)).quality.max_error or np.inf
    except InputError:
        return np.inf


def error_grid(ratios: list[float]) -> Iterator[list[Any]]:
    """Each cell is aaa's error on the band, and then weighted's. A star marks where the target applies."""
    for sigma, n in itertools.product((0.5, 1, 2, 5, 3 * np.pi, 15), (8, 10, 12, 14, 16)):
        usual, cells = compute(resolve(sigma=sigma, n=n)), []
        for q_max in (1, 3.6, 10):
            theirs = max_error(usual, usual.request.operator, (-0.91, q_max))
            ours = _error(sigma=sigma, n=n, method="weighted", sector=70, q_max=q_max)
            counts = 1e-4 <= theirs <= 1e-2
            ratios += [theirs / ours] * counts
            cells.append(f"{theirs:.1e}, {'refused' if ours == np.inf else f'{ours:.1e}'}{' *' * counts}")
        yield [float(sigma), n, *cells]


def longest_step(method: str, angle: float) -> float:
    """The largest σ at N = 8 whose error adds up to at most 0.01 over 10⁴ radians."""
    low, high = 3.0, 3000.0
    while high > 1.01 * low:
        sigma = (low * high) ** 0.5
        good = _error(sigma=sigma, n=8, method=method, max_angle=angle, q_max=0.03) * 1e4 / sigma <= 0.01
        low, high = (sigma, high) if good else (low, sigma)
    return low


def _compute_afresh(request: TableRequest) -> None:
    """The weighted method remembers its fits, which a repeated call would only look up."""
    weighted._search.cache_clear()
    weighted._direct.cache_clear()
    compute(request)


def time_ratios() -> Iterator[list[Any]]:
    q = np.linspace(-10, 10, 1200)
    methods = {"pade": {}, "constrained": {}, "rotated": {"theta": 45}, "aaa": {}, "weighted": {"sector": 70}}
    for n, sigma in itertools.product((8, 12), (1, 5)):
        bare = seconds(partial(AAA, q, resolve(sigma=sigma).operator(q), max_terms=n + 1, clean_up=False), 9)
        requests = [resolve(sigma=sigma, n=n, method=method, **own) for method, own in methods.items()]
        yield [n, sigma, *(seconds(partial(_compute_afresh, request), 5) / bare for request in requests)]


def main() -> None:
    warnings.filterwarnings("ignore", "AAA failed")
    ratios: list[float] = []
    print_table("Error of aaa, and of weighted with sector 70", ["σ", "N", "q_max 1", "3.6", "10"], error_grid(ratios))
    spread = f"least {min(ratios):.0f}, median {np.median(ratios):.0f}"
    print(f"\naaa's error over weighted's, on the {len(ratios)} starred cells: {spread}.")
    steps = ((angle, longest_step("constrained", angle), longest_step("weighted", angle)) for angle in (15, 30, 60))
    print_table(
        "Longest σ at N = 8",
        ["max_angle", "constrained", "weighted", "Ratio"],
        ((*row, row[2] / row[1]) for row in steps),
    )
    print_table(
        "Time with the report, in bare AAA calls",
        ["N", "σ", "pade", "constrained", "rotated", "aaa", "weighted"],
        time_ratios(),
    )


if __name__ == "__main__":
    main()
