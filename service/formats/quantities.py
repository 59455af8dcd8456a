"""The names that a result's arrays may have, and what each one is."""

import re
from typing import NamedTuple


class Quantity(NamedTuple):
    """`units` is for people. `cf_units` is the same in the CF conventions, and `column` heads it in a CSV."""

    long_name: str
    units: str
    cf_units: str
    column: str


_LEVEL_UNITS = "dB re 1 uPa^2, or re 1 uPa^2 s for exposure"

QUANTITIES = {
    "ranges": Quantity("range from the source", "m", "m", "range_m"),
    "depths": Quantity("depth", "m", "m", "depth_m"),
    "receiver_depths": Quantity("receiver depth", "m", "m", "depth_m"),
    "tl": Quantity("transmission loss", "dB re 1 m", "dB", "tl_db"),
    "pressure": Quantity("pressure of a unit source", "re 1 m, exp(-i omega t)", "1", "pressure"),
    "bearings": Quantity("bearing from true north", "degrees", "degree", "bearing_deg"),
    "latitudes": Quantity("latitude", "degrees north", "degrees_north", "latitude_deg"),
    "longitudes": Quantity("longitude", "degrees east", "degrees_east", "longitude_deg"),
    "seabed_depths": Quantity("depth of the seabed", "m", "m", "seabed_depth_m"),
    "frequencies": Quantity("centre of the decidecade band", "Hz", "Hz", "frequency_hz"),
    "level": Quantity("received level", _LEVEL_UNITS, "dB", "level_db"),
    "thresholds": Quantity("threshold level", _LEVEL_UNITS, "dB", "threshold_db"),
    "max_ranges": Quantity("farthest range at which the threshold is reached", "m", "m", "max_range_m"),
    "times": Quantity("time on the source's clock", "s", "s", "time_s"),
    "waveform": Quantity("sound pressure", "Pa", "Pa", "waveform_pa"),
    "sel": Quantity("sound exposure level", "dB re 1 uPa^2 s", "dB", "sel_db"),
    "peak": Quantity("peak sound pressure level", "dB re 1 uPa", "dB", "peak_db"),
}
FIELD = "field_"
"""Begins the name of each array of the 2-D field, which JSON and MAT hold in `field`."""

_TAKEN = {*QUANTITIES, "field", "solver", "samples", "title"} - {"depths"}


def quantity(name: str) -> Quantity:
    return QUANTITIES[name.removeprefix(FIELD)]


def sweep_axis(path: str) -> str:
    """The name of the axis along which a sweep varies a field, in a form that any language accepts."""
    name = re.sub(r"[^a-z0-9]+", "_", path.lower().replace("θ", "theta")).strip("_")
    return f"sweep_{name}" if name in _TAKEN or name in (f"{FIELD}{known}" for known in QUANTITIES) else name
