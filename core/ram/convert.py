"""A deck as a job for the main solver, in the job's JSON form."""

from typing import Any

import numpy as np

from core.problems import InputError
from core.ram.deck import Deck
from core.ram.seabed import Stratum, strata
from core.waveguide.profiles import Curve

_SWITCH = 1e-3  # of dr: the distance over which one set of profiles gives way to the next


def as_job(deck: Deck) -> dict[str, Any]:
    """The deck's grid, terms and absorbing layer are dropped, since the solver makes its own."""
    if deck.surface is not None:
        raise InputError("format", "a ramsurf deck cannot become a job, whose surface is flat; run it as a deck")
    header = deck.header
    water = {"name": "water", "density": 1.0, "cp": _property(deck, [profiles.curve("cw") for profiles in deck.sets])}
    job = {
        "frequency": header["freq"],
        "source_depth": header["zs"],
        "receiver_depths": [header["zr"]],
        "max_range": header["dr"] * len(deck.ranges()),
        "output_step": header["dr"],
        "layers": [{**water, "bottom": _simplest(deck.seafloor)}, *_seabed(deck)],
    }
    depth_step, range_step = header["ndz"] * header["dz"], header["ndr"] * header["dr"]
    if len(deck.grid_nodes()) and range_step <= job["max_range"]:
        job["field"] = {
            "depth_step": depth_step,
            "range_step": range_step,
            "max_depth": depth_step * len(deck.grid_nodes()),
        }
    return job


def _seabed(deck: Deck) -> list[dict[str, Any]]:
    """The sets' layers are matched from the halfspace up. One that a set lacks has no thickness there."""
    stacks = [strata(deck, *pair) for pair in zip(deck.sets, deck.seafloor_extremes(), strict=True)]
    for profiles, stack in zip(deck.sets, stacks, strict=True):
        if stack[-1].solid != stacks[0][-1].solid:
            raise InputError(
                f"line {profiles.line('cs', np.inf)}",
                "the seabed ends in a fluid (cs = 0) in one set of profiles and in a solid in another; "
                "end the fluid on a solid, with two rows at one depth",
            )
    layers = []
    for place in range(-max(map(len, stacks)), 0):
        some = next(stack[place] for stack in stacks if len(stack) >= -place)
        own = [stack[place] if len(stack) >= -place else some for stack in stacks]
        layer: dict[str, Any] = {"name": "seabed" if place == -1 else "solid" if some.solid else "mud"}
        for name in some.profiles:
            layer[name] = _property(deck, [_profile(deck, stratum, name) for stratum in own])
        if place < -1:
            layer["bottom"] = _bottom(deck, [stack[place + 1].top if len(stack) >= -place else 0 for stack in stacks])
        layers.append(layer | ({"depth_from": "top"} if deck.from_seafloor else {}))
    return layers


def _profile(deck: Deck, stratum: Stratum, name: str) -> Curve:
    curve = stratum.profiles[name]
    return Curve(curve.x - stratum.top, curve.y) if deck.from_seafloor else curve


def _ends(deck: Deck) -> list[list[float]]:
    """RAM steps from one set to the next where a job would interpolate, so each is given at both its ends."""
    switch, spans = _SWITCH * deck.header["dr"], deck.spans()
    return [*([start, end - switch] if end - start > 2 * switch else [] for start, end in spans[:-1]), [spans[-1][0]]]


def _property(deck: Deck, profiles: list[Curve]) -> Any:
    entries = [
        {"range": r, "profile": _rows(profile)}
        for profile, ends in zip(profiles, _ends(deck), strict=True)
        for r in ends
    ]
    simplest = [_simplest(profile) for profile in profiles]
    return simplest[0] if all(each == simplest[0] for each in simplest) else entries


def _bottom(deck: Deck, depths: list[float]) -> Any:
    """An interface within the seabed, from its depth in each set of profiles."""
    steps = Curve.of([(r, depth) for depth, ends in zip(depths, _ends(deck), strict=True) for r in ends])
    if not deck.from_seafloor:
        return _simplest(steps)
    seafloor = deck.seafloor.with_ramps()
    ranges = np.union1d(seafloor.x, steps.x)
    return _simplest(Curve(ranges, seafloor(ranges) + steps(ranges)))


def _rows(curve: Curve) -> Any:
    return np.column_stack([curve.x, curve.y]).tolist()


def _simplest(curve: Curve) -> Any:
    return _rows(curve) if curve.changing() else float(curve.y[0])
