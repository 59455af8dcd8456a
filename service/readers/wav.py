"""The first channel of a WAV file."""

import io
import struct
import warnings
from pathlib import Path

import numpy as np

from core.arrays import Real
from core.problems import InputError

_LARGEST_FILE = 64_000_000  # bytes
_MOST_SAMPLES = 4_000_000  # over a minute at 48 kHz; a pulse needs frequencies in proportion to its length
_LENGTH_UNKNOWN = 0x7FFF0000  # a program that cannot seek writes 0 for the length, or this much or more
_TO_THE_END = b"\xff" * 4
_REMEDY = "save it as a WAV file of integers (PCM) or floats"


def read_wav(path: Path, field: str) -> tuple[Real, float]:
    """Its samples, to any scale, and their rate in Hz."""
    from scipy.io import wavfile

    if (size := path.stat().st_size) > _LARGEST_FILE:
        raise InputError(field, f"it has {size} bytes, and the limit is {_LARGEST_FILE}; cut it down to the one pulse")
    content = path.read_bytes()
    if content[:4] not in (b"RIFF", b"RIFX", b"RF64") or content[8:12] != b"WAVE":
        raise InputError(field, f"it is not a WAV file; {_REMEDY}, or give samples and sample_rate")
    (promised,) = struct.unpack(">I" if content[:4] == b"RIFX" else "<I", content[4:8])
    if content[:4] == b"RF64":  # which keeps its length in its first chunk
        promised = int.from_bytes(content[20:28], "little")
    elif not 0 < promised < _LENGTH_UNKNOWN:
        content = content[:4] + _TO_THE_END + content[8:].replace(b"data" + bytes(4), b"data" + _TO_THE_END, 1)
        promised = size
    if promised > size:
        raise InputError(field, f"it is cut short, with {size} of its {promised + 8} bytes; copy or save it again")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # chunks of metadata that SciPy does not know
            rate, frames = wavfile.read(io.BytesIO(content))
    except (ValueError, TypeError, ArithmeticError, NameError, struct.error) as error:  # SciPy raises each of these
        reason = f" ({str(error).split('. ')[0]})" if isinstance(error, ValueError) else ""
        raise InputError(field, f"its sound cannot be read{reason}; {_REMEDY}") from None
    if not 2 <= len(frames) <= _MOST_SAMPLES or rate <= 0:
        found = f"it has {len(frames)} samples at {rate} Hz"
        raise InputError(field, f"{found}, and a pulse has 2 to {_MOST_SAMPLES}; save the one pulse by itself")
    with np.errstate(invalid="ignore"):
        samples = frames.reshape(len(frames), -1)[:, 0].astype(np.float64) - 128 * (frames.dtype == np.uint8)
    if not np.isfinite(samples).all():
        raise InputError(field, f"sample {np.argmin(np.isfinite(samples))} is not a number; {_REMEDY}")
    return samples, float(rate)
