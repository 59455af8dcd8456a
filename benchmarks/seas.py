"""Made-up oceans of the kinds that users run: surveyed bathymetry, and casts that change along the way."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from core.arrays import Complex, Real

FOLDER = Path(__file__).parents[1] / "tests" / "data" / "oceans"
SEABEDS = [
    {"density": 1.5, "cp": 1500, "alpha_p": 0.2},
    {"density": 1.7, "cp": 1575, "alpha_p": 1.0},
    {"density": 1.6, "cp": 1600, "alpha_p": 0.3},
    {"density": 1.9, "cp": 1650, "alpha_p": 0.8},
    {"density": 1.9, "cp": 1650, "alpha_p": 0.8},
    {"density": 2.0, "cp": 1800, "alpha_p": 0.6},
]
KINDS = ("shelf", "bank", "basin", "deep")


def _rows(x: Real, y: Real) -> list[list[float]]:
    return np.column_stack([x, y]).round(2).tolist()


def _thermocline(depth: float, shift: float, deepest: float) -> list[list[float]]:
    z = np.append(np.arange(0, min(200, deepest), 5.0), np.arange(200, deepest + 100, 100.0))
    return _rows(z, 1503 - 15 * np.tanh((z - depth - shift) / 12) - 12 * (1 - np.exp(-z / 400)) + 0.016 * z)


def _munk(axis: float) -> list[list[float]]:
    z = np.append(np.arange(0, 2000, 50.0), np.arange(2000, 6001, 200.0))
    eta = 2 * (z - axis) / 1300
    return _rows(z, 1500 * (1 + 0.00737 * (eta - 1 + np.exp(-eta))))


def random_sea(seed: int, *, longer: int = 1, denser: int = 1) -> dict[str, Any]:
    """A fluid job of the kind KINDS[seed % 4]. It is `longer` times the usual, with `denser` times the rows."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    frequency, distance, depth, slope = {
        "shelf": (rng.uniform(80, 400), 30_000, rng.uniform(60, 160), rng.uniform(0.003, 0.02)),
        "bank": (rng.uniform(500, 1500), 10_000, rng.uniform(20, 50), rng.uniform(0.005, 0.025)),
        "basin": (rng.uniform(60, 160), 40_000, rng.uniform(500, 1400), rng.uniform(0.01, 0.04)),
        "deep": (rng.uniform(30, 80), 150_000, rng.uniform(3500, 5000), rng.uniform(0.02, 0.06)),
    }[kind]
    count, usual, distance = int(rng.integers(80, 250)) * longer, distance, distance * longer
    r = np.linspace(0, distance, count + 1)
    relief = np.convolve(rng.normal(size=count + 30), 0.8 ** np.arange(30), "valid") * slope * r[1]
    bottom = depth * (1 + rng.uniform(-0.3, 0.6) * (kind == "shelf") * r / distance) + relief
    if kind in ("basin", "deep"):
        width = usual * rng.uniform(0.05, 0.12)
        bottom -= depth * rng.uniform(0.3, 0.75) * np.exp(-(((r % usual - usual * rng.uniform(0.3, 0.8)) / width) ** 2))
    bottom = np.maximum(bottom, 0.15 * depth)
    casts = np.linspace(0, distance, int(rng.integers(5, 25)) * longer)
    shifts, middle = rng.normal(size=len(casts)), rng.uniform(20, 50)
    if denser > 1:
        fine, between = (np.linspace(0, distance, (len(x) - 1) * denser + 1) for x in (r, casts))
        r, bottom, casts, shifts = fine, np.interp(fine, r, bottom), between, np.interp(between, casts, shifts)
    profiles = [_munk(1100 + 60 * s) if kind == "deep" else _thermocline(middle, 6 * s, bottom.max()) for s in shifts]
    cp: Any = [{"range": x, "profile": rows} for x, rows in zip(casts.tolist(), profiles, strict=True)]
    if kind == "bank":
        cp = [[0, 1495], [60, round(1495 + rng.uniform(-8, 2), 2)]]
    layers = [{"density": 1, "cp": cp, "bottom": _rows(r, bottom)}, SEABEDS[rng.integers(len(SEABEDS))]]
    depths = (bottom.min() * rng.uniform(0.1, 0.9, 3)).round(1).tolist()
    return {
        "frequency": round(frequency),
        "source_depth": depths[0],
        "max_range": distance,
        "output_step": distance / 1000,
        "receiver_depths": depths[1:],
        "layers": layers,
    }


def stored_sea(name: str, folder: Path = FOLDER) -> tuple[dict[str, Any], tuple[Real, Complex]]:
    """A job, and its reference: ranges, and pressure indexed [receiver][range]."""
    rows = np.loadtxt(folder / name / "pressure.csv", delimiter=",", skiprows=1)
    return json.loads((folder / name / "job.json").read_text()), (rows[:, 0], (rows[:, 1::2] + 1j * rows[:, 2::2]).T)
