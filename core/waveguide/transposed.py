"""Recognising a table that was typed with its rows and columns, or its two columns, exchanged."""

from core.waveguide.profiles import Curve

USUAL = {
    "water": (1380.0, 1750.0),
    "cp": (1300.0, 9000.0),
    "cs": (10.0, 5000.0),
    "density": (0.8, 3.5),
    "alpha_p": (0.0, 5.0),
    "alpha_s": (0.0, 5.0),
}
"""What each property is in nature, give or take; `water` is the water's cp. Other values are rare, but allowed."""


def exchanged_profile(profile: Curve, kind: str, extent: tuple[float, ...] = ()) -> str | None:
    """The remedy, if the rows make no sense as given and good sense when exchanged.

    `extent` holds the depths at which the profile's layer ends, which a transposed table is likely to name.
    """
    low, high = USUAL[kind]
    if len(profile.x) == 2:
        (upper, first), (lower, second) = profile.x.tolist(), profile.y.tolist()
        if 0 <= upper < lower and low <= first <= high and low <= second <= high and max(first, second) > 0:
            # A ramp of loss to a great depth is an absorbing layer, and a steep rise of shear is usual.
            unnatural = not low <= lower <= high or (kind in ("water", "cp") and lower > 1.5 * second)
            if unnatural or first < upper or (lower in extent and first not in extent and kind != "water"):
                return _transposed(profile, "[depth, value]")
    if len(profile.x) > 1 and profile.x[0] >= low and _beyond(profile, kind) and _rising(profile):
        if profile.x.min() < low or profile.x.max() > high:
            return None
        return "the columns look exchanged; give the depth first in each row"
    return None


def exchanged_bottom(bottom: Curve, max_range: float | None = None) -> str | None:
    """The same for rows of [range, depth]. With the run's range, less certain cases are found too."""
    if len(bottom.x) == 2 and bottom.x[0] == 0:
        (_, first), (far, second) = bottom.x.tolist(), bottom.y.tolist()
        if far > max(5 * first, 2 * second, 1000) or (max_range and far >= max_range > 2 * first and far > 2 * second):
            return _transposed(bottom, "[range, depth]")
    if len(bottom.x) > 1 and bottom.y[0] == 0 < bottom.x[0] and _rising(bottom) and bottom.y[-1] > 3 * bottom.x.max():
        return "the columns look exchanged; give the range first in each row"
    return None


def _transposed(curve: Curve, columns: str) -> str:
    rows = ", ".join(f"[{x:g}, {y:g}]" for x, y in (curve.x, curve.y))
    return f"the rows look transposed; give {columns} pairs, such as [{rows}]"


def _rising(curve: Curve) -> bool:
    return bool(curve.y[0] >= 0 and curve.y[-1] > curve.y[0] and (curve.y[1:] >= curve.y[:-1]).all())


def _beyond(profile: Curve, kind: str) -> bool:
    """Whether rising values leave the usual ones. A loss may rise to tens of dB, in an absorbing layer."""
    low, high = USUAL[kind]
    return bool(profile.y[0] < low or profile.y[-1] > (high if low else 10 * high))
