"""The sound speed of a cast, or of a grid at a position."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from core.problems import InputError
from core.site.radial import Position
from core.site.site import require_inside
from core.site.water import Profile
from service.readers.datafile import DataFile, as_water
from service.schemas.site import ProfileFields


def read_profile(path: Path | Sequence[Path], fields: ProfileFields, name: str = "file") -> Profile:
    """Two paths serve where temperature and salinity come apart. `name` stands for a single file in messages."""
    files = [DataFile(path, name)] if isinstance(path, Path) else [DataFile(each, each.name) for each in path]
    if not 1 <= len(files) <= 2:
        raise InputError("file", f"there are {len(files)}; give one, or one of temperature and one of salinity")
    position = None
    if fields.latitude is not None:
        position = Position(fields.latitude, fields.longitude or 0.0)
    with ExitStack() as stack:
        parts = [(file, fields, stack.enter_context(file).water(fields, fields.time, position)[0]) for file in files]
        water = as_water(parts)
        with files[0].blamed():
            for grid in water.grids:
                if position is None or fields.longitude is None:
                    missing = "latitude" if position is None else "longitude"
                    raise InputError(missing, "missing; it is a grid, so give a latitude and a longitude")
                require_inside("latitude", grid, position)
            return water.profile(position)
