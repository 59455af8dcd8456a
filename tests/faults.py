"""The inputs in tests/data/faults, on which a slip or a fault once gave a wrong number, and their right values."""

import numpy as np

from tests.needs import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"


def error_from_right(name, ranges, tl, column=1):
    """|ΔTL| at the ranges of the fault's tl.line."""
    right = np.loadtxt(FAULTS / name / "tl.line")
    return np.abs(tl[np.searchsorted(ranges, right[:, 0] - 1e-6)] - right[:, column])
