"""A deck's seabed as the main solver takes it: fluid and solid layers in turn, with no absorbing layer."""

import math
from dataclasses import dataclass

import numpy as np

from core.problems import InputError
from core.ram.deck import PROPERTIES, Deck, ProfileSet
from core.waveguide.checks import FASTEST_SHEAR, LIMITS, SLOWEST_SHEAR
from core.waveguide.profiles import Curve

_ABSORBING = 5.0  # dB per wavelength, which no seabed has at depth: a loss that ends at this or more is artificial
_RISING_TO_IT = 2.0  # dB per wavelength: earlier rows from this up may belong to the same rise
_CLEARANCE = 2.0  # wavelengths below all else in the deck, from which an absorbing layer stands for a halfspace
_JUMP = 2.0  # of dz: RAMS's grid cannot tell a ramp this short from a jump


@dataclass(frozen=True, eq=False)
class Stratum:
    """One fluid or solid layer under one set of profiles. Depths count as they do in the deck."""

    top: float
    solid: bool
    profiles: dict[str, Curve]


def strata(deck: Deck, profiles: ProfileSet, seafloor: tuple[float, float]) -> list[Stratum]:
    """From the top down. `seafloor` is the least and the greatest depth of water where these profiles hold."""
    curves = {name: profiles.curve(name) for name in deck.seabed_blocks}
    top, deepest = (0.0, 0.0) if deck.from_seafloor else seafloor
    listeners = max(deck.header["zs"], deck.header["zr"]) - seafloor[0] * deck.from_seafloor
    losses = [name for name in curves if name.startswith("attn")]
    changes = [span[1] for name, curve in curves.items() if name not in losses and (span := curve.changing())]
    clear = max(deepest, listeners, *changes) + _CLEARANCE * deck.seabed_wavelength(profiles)
    for name in losses:
        curves[name] = _without_absorber(curves[name], clear)

    tops = [(top, False)]
    if deck.elastic:
        curves["cs"] = _with_jumps(curves["cs"], _JUMP * deck.header["dz"])
        tops = _turns(curves["cs"].between(top, math.inf), top)
    layers = []
    for (upper, solid), (lower, _) in zip(tops, [*tops[1:], (math.inf, False)], strict=True):
        own = {name: curve.between(upper, lower) for name, curve in curves.items()}
        if not solid:
            own = {name: curve for name, curve in own.items() if name not in ("cs", "attns")}
        _check(own, profiles)
        layers.append(Stratum(upper, solid, {PROPERTIES[name]: curve for name, curve in own.items()}))
    return layers


def _without_absorber(loss: Curve, clear: float) -> Curve:
    """Only a last rise that starts below `clear` is dropped. Any other loss may be real, and so is kept."""
    count = len(loss.x)
    if loss.y[-1] >= _ABSORBING:
        while count > 1 and loss.y[count - 2] == loss.y[count - 1]:
            count -= 1
        while count > 1 and loss.x[count - 2] >= clear and loss.y[count - 2] < loss.y[count - 1] >= _RISING_TO_IT:
            count -= 1
    return Curve(loss.x[:count], np.minimum(loss.y[:count], LIMITS["alpha_p"][1]))


def _with_jumps(shear: Curve, shortest: float) -> Curve:
    """A short ramp between a fluid and a solid becomes a jump, at its solid end."""
    x, solid = shear.x.copy(), shear.y > 0
    for i in np.flatnonzero((solid[:-1] != solid[1:]) & (np.diff(x) <= shortest)):
        x[i : i + 2] = shear.x[i if solid[i] else i + 1]
    return Curve(np.maximum.accumulate(x), shear.y)


def _turns(shear: Curve, top: float) -> list[tuple[float, bool]]:
    """The depth at which each layer starts, and whether it is solid."""
    x, y = [top, *shear.x.tolist(), math.inf], [shear.y[0], *shear.y.tolist(), shear.y[-1]]
    turns: list[tuple[float, bool]] = []
    for i in range(len(x) - 1):
        solid = bool(y[i] or y[i + 1])
        if x[i + 1] > x[i] and (not turns or turns[-1][1] != solid):
            turns.append((x[i], solid))
    return turns


def _check(own: dict[str, Curve], profiles: ProfileSet) -> None:
    """What the main solver would refuse is refused here, where its line is known."""

    def refuse(name: str, depth: float, message: str) -> InputError:
        return InputError(f"line {profiles.line(name, depth)}", message)

    for name, curve in own.items():
        low, high, unit = LIMITS[PROPERTIES[name]]
        for i in np.flatnonzero((curve.y < low) | (curve.y > high)):
            raise refuse(name, curve.x[i], f"{name} = {curve.y[i]:g} is out of range; give {low:g} to {high:g} {unit}")
    if "cs" not in own:
        return
    cp, cs = own["cp"], own["cs"]
    for i in np.flatnonzero(cs.y < SLOWEST_SHEAR):
        remedy = (
            f"give at least {SLOWEST_SHEAR:g} m/s (not km/s). A fluid has cs = 0, and must meet a solid in a jump: "
            "two rows at one depth"
        )
        raise refuse("cs", cs.x[i], f"cs = {cs.y[i]:g} at {cs.x[i]:g} m is too slow for a solid; {remedy}")
    rows = np.union1d(cp.x, cs.x)
    depths = np.concatenate([np.nextafter(rows, -np.inf), np.nextafter(rows, np.inf)])
    for z in depths[cs(depths) >= FASTEST_SHEAR * cp(depths)]:
        remedy = f"a solid has cs < {FASTEST_SHEAR} cp. Are the blocks swapped?"
        raise refuse("cs", np.nextafter(z, -np.inf), f"cs = {cs(z):g} is too high for cp = {cp(z):g}; {remedy}")
