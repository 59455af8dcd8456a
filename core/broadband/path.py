"""What bounds the times at which sound arrives, and so how fast the field can vary with frequency."""

from dataclasses import dataclass
from typing import Self

from core.propagation.job import Job


@dataclass(frozen=True, kw_only=True)
class Path:
    """Speeds are in m/s, and `depth` is that of the lowest interface or receiver."""

    fastest: float
    water: float
    slowest: float
    depth: float
    max_range: float

    @classmethod
    def of(cls, job: Job) -> Self:
        layers = job.waveguide.layers
        fluids = [layer for layer in layers if not layer.solid]
        bottoms = [float(layer.bottom.y.max()) for layer in layers if layer.bottom is not None]
        return cls(
            fastest=max(layer.cp.highest for layer in layers),
            water=min(layer.cp.lowest for layer in fluids or layers),
            slowest=min(layer.cs.lowest if layer.solid else layer.cp.lowest for layer in layers),
            depth=max(job.source_depth, *job.receiver_depths, *bottoms),
            max_range=float(job.ranges[-1]),
        )
