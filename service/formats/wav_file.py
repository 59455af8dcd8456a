"""A pulse's waveforms as a WAV file of 32-bit floats in Pa."""

import math
import struct
from collections.abc import Iterator

import numpy as np

from core.problems import InputError
from service.formats.blocks import Variable
from service.formats.files import too_large
from service.formats.output import Output

_IEEE_FLOAT = 3
_MOST_CHANNELS = 16383  # the header holds the bytes of one frame in 16 bits
_LARGEST_FILE = 2**32 - 64


def wav_chunks(output: Output) -> Iterator[bytes]:
    """A channel for each receiver and range, in that order, each starting at its own first time."""
    if reason := why_no_wav(output):
        raise InputError("format", f"{reason}; use netcdf, mat or npz")
    waveform = output["waveform"].reshape(-1, output["waveform"].shape[-1])
    (channels, frames), rate, size = waveform.shape, int(_rates(output)[0]), 4 * waveform.size
    if size > _LARGEST_FILE:
        raise too_large("wav", size, _LARGEST_FILE)
    layout = struct.pack("<HHIIHHH", _IEEE_FLOAT, channels, rate, 4 * channels * rate, 4 * channels, 32, 0)
    start = (
        b"WAVEfmt "
        + struct.pack("<I", len(layout))
        + layout
        + struct.pack("<4sII4sI", b"fact", 4, frames, b"data", size)
    )
    yield b"RIFF" + struct.pack("<I", len(start) + size) + start
    yield from Variable(("samples", "channels"), waveform.T).binary("<f4")


def why_no_wav(output: Output) -> str | None:
    if "waveform" not in output:
        return "wav holds the waveforms of a pulse, and this result has none"
    rates, channels = _rates(output), math.prod(output["waveform"].shape[:-1])
    if len(rates) != 1:
        return "a WAV file has one sample rate, and the members of this sweep have several"
    if channels > (most := min(_MOST_CHANNELS, _LARGEST_FILE // (4 * int(rates[0])))):
        return f"there are {channels} waveforms, and a WAV file holds {most} at this sample rate"
    return None


def _rates(output: Output) -> list[float]:
    steps = np.diff(output["times"][..., :2])
    return list(np.unique(np.round(1 / steps[np.isfinite(steps)])))
