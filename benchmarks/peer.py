"""pyram, the peer that speed is measured against, and the search for its fastest accurate settings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyram.PyRAM import PyRAM

from core.arrays import Real
from service.schemas.job import JobFields

_HELD_PROFILES = 200  # pyram keeps a profile until the next, so a changing ocean is given this many


def pyram(job: dict[str, Any], *, one_profile: bool = False, **settings: Any) -> PyRAM:
    """For a job with water over a fluid halfspace.

    pyram takes up a new profile in slow Python, which Fortran RAM does not, so it is timed with `one_profile`.
    """
    water, seabed = JobFields.read({"output_step": job["max_range"], **job}).as_job().waveguide.layers
    assert water.bottom is not None
    ranges = np.union1d(water.bottom.x, 0)
    deepest = water.bottom.y.max()
    depths = np.union1d(water.cp.profiles[0].x.clip(0, deepest), deepest)
    count = 1 if one_profile or len(water.cp.ranges) == 1 else _HELD_PROFILES
    starts, width = np.linspace(0, job["max_range"], count, endpoint=False, retstep=True)
    speeds = np.column_stack([water.cp(r + width / 2 * (count > 1), depths) for r in starts])
    sediment = (np.full((1, 1), quantity.lowest) for quantity in (seabed.cp, seabed.density, seabed.alpha_p))
    place = job["frequency"], job["source_depth"], job["receiver_depths"][0]
    bottom = np.column_stack([ranges, water.bottom(ranges)])
    return PyRAM(
        *place,
        depths,
        starts,
        speeds,
        np.zeros(1),
        np.zeros(1),
        *sediment,
        bottom,
        rmax=job["max_range"],
        c0=1500,
        **settings,
    )


def fastest_settings(
    job: dict[str, Any], error: Callable[[Real, Real], float], dzs: Sequence[float], drs: Sequence[float]
) -> dict[str, Any]:
    """The least work, over dz, dr, np and the absorbing layer, at which `error(ranges, tl)` is 0.1 dB."""
    depth = np.max(np.atleast_2d(job["layers"][0]["bottom"])[:, -1])
    options = [
        {"dz": dz, "dr": dr, "np": terms, "lyrw": layer, "ndz": 10**6}
        for dz in dzs
        for dr in drs
        for terms in (2, 3, 4, 6, 8)
        for layer in (10, 20)
    ]

    def passes(option: dict[str, Any]) -> bool:
        found = pyram(job, **option).run()
        return error(found["Ranges"], found["TL Line"]) <= 0.1

    def work(option: dict[str, Any]) -> float:
        return float((depth + option["lyrw"] * 1500 / job["frequency"]) / option["dz"] * option["np"] / option["dr"])

    # A grid that fails with short steps is not tried with longer ones.
    verdicts: dict[tuple[float, int], bool] = {}
    for option in sorted(options, key=work):
        grid = option["dz"], option["lyrw"]
        if grid not in verdicts:
            verdicts[grid] = passes({**option, "dr": drs[len(drs) // 3], "np": 8})
        if verdicts[grid] and passes(option):
            return option
    raise ValueError("pyram reaches 0.1 dB with none of these settings")
