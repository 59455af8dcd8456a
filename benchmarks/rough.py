"""Made-up rough waveguides: covers of ridged ice, and seabeds of rock."""

import math
from typing import Any

import numpy as np

from benchmarks.seas import SEABEDS

ROCKS = [
    {"density": 2.7, "cp": 5250, "cs": 2500, "alpha_p": 0.1, "alpha_s": 0.2},
    {"density": 2.4, "cp": 3000, "cs": 1500, "alpha_p": 0.1, "alpha_s": 0.2},
    {"density": 2.2, "cp": 2400, "cs": 1000, "alpha_p": 0.2, "alpha_s": 0.5},
    {"density": 2.1, "cp": 1950, "cs": 600, "alpha_p": 0.4, "alpha_s": 1.0},
]


def _spread(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _job(rng: np.random.Generator, frequency: float, distance: float, water: tuple[float, float]) -> dict[str, Any]:
    depths = rng.uniform(*water, 3).round(1).tolist()
    return {
        "frequency": round(frequency, 1),
        "source_depth": depths[0],
        "max_range": distance,
        "output_step": distance / 500,
        "receiver_depths": depths[1:],
    }


def random_cover(seed: int, *, distance: float = 3000, leads: bool = True) -> dict[str, Any]:
    """Level ice of 0.5 to 4 m with keels to 25 m at up to 35°, over 100 to 300 m of water, at 20 to 500 Hz."""
    rng = np.random.default_rng(seed)
    level, depth, spacing = rng.uniform(0.5, 4), rng.uniform(100, 300), _spread(rng, 60, 900)
    tallest, rows = rng.uniform(level + 1, 25), [[0, level]]
    while (start := rows[-1][0] + 1 + rng.exponential(spacing)) < distance:
        slope = math.tan(math.radians(rng.uniform(5, 35)))
        if leads and rng.random() < 0.2:
            draft, width, slope = 0.0, _spread(rng, 5, 300), slope if rng.random() < 0.7 else 1e3
        else:
            draft, width = rng.uniform(level + 0.5, tallest), rng.uniform(0, 20) * (rng.random() < 0.3)
        side = abs(draft - level) / slope
        rows += [[start, level], [start + side, draft]] + [[start + side + width, draft]] * (width > 0)
        rows.append([start + 2 * side + width, level])
    losses = {"alpha_p": rng.uniform(0.1, 0.5), "alpha_s": rng.uniform(0.2, 1)}
    ice = {"density": 0.9, "cp": rng.uniform(3000, 3800), "cs": rng.uniform(1550, 1900), **losses, "bottom": rows}
    water = {"density": 1, "cp": [[0, 1436], [depth, 1436 + depth * rng.uniform(0.016, 0.06)]], "bottom": depth}
    seabeds = [*SEABEDS, *ROCKS[1:]]
    layers = [ice, water, seabeds[rng.integers(len(seabeds))]]
    return {**_job(rng, _spread(rng, 20, 500), distance, (28, 0.95 * depth)), "layers": layers}


def random_rock(seed: int, *, seabeds: list[dict[str, Any]] = ROCKS) -> dict[str, Any]:
    """5 km of a seabed whose rms slope is 0.5° to 10°, or else a seamount of 2° to 25°, at 15 to 100 Hz."""
    rng = np.random.default_rng(seed)
    depth, distance = _spread(rng, 100, 800), 5000
    if seed % 3:
        r = np.linspace(0, distance, int(rng.integers(15, 60)))
        relief = np.convolve(rng.normal(size=len(r) + 9), 0.7 ** np.arange(10), "valid") * r[1]
        bottom = depth + np.clip(relief * _spread(rng, 0.008, 0.17), -depth / 2, depth / 2)
    else:
        height, middle = depth * rng.uniform(0.2, 0.6), rng.uniform(0.2, 0.7) * distance
        width = min(height / _spread(rng, 0.035, 0.47), 0.9 * middle)
        r, bottom = middle + width * np.arange(-1, 2), depth - height * np.array([0, 1, 0])
    water = {"density": 1, "cp": 1500, "bottom": np.column_stack([r, bottom]).round(2).tolist()}
    layers = [water, seabeds[rng.integers(len(seabeds))]]
    return {**_job(rng, _spread(rng, 15, 100), distance, (0.1 * bottom.min(), 0.9 * bottom.min())), "layers": layers}
