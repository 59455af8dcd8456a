"""The formats of a sound-speed profile."""

from functools import partial
from typing import TYPE_CHECKING

from service.formats.comments import comment_lines
from service.formats.files import PICTURES, Format, as_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from core.site.water import Profile

PROFILE_SIZE = (4.5, 6.0)
"""In inches."""


def draw_profile(figure: "Figure", profile: "Profile") -> None:
    from service.formats.figures import COLOURS

    depths, speeds = profile.rows.T
    panel = figure.subplots()
    panel.plot(speeds, depths, color=COLOURS[0], linewidth=1.2, marker="." if len(depths) < 60 else "")
    panel.set(xlabel="Sound speed (m/s)", ylabel="Depth (m)", ylim=(1.02 * depths[-1] or 1, 0))
    panel.ticklabel_format(useOffset=False)
    panel.locator_params(axis="x", nbins=6)
    panel.grid(color="0.9")


def _json(profile: "Profile") -> bytes:
    return as_json({"profile": profile.rows.tolist(), "warnings": [vars(w) for w in profile.warnings]}).encode()


def _rows(profile: "Profile", separator: str) -> str:
    return "".join(f"{depth:.3f}{separator}{speed:.3f}\n" for depth, speed in profile.rows.tolist())


def _csv(profile: "Profile") -> bytes:
    comments = comment_lines({"warnings": [{notice.code: notice.message} for notice in profile.warnings]}, 100)
    return ("".join(f"# {line}\n" for line in comments) + "depth_m,speed_m_s\n" + _rows(profile, ",")).encode()


def _picture(kind: str, profile: "Profile") -> bytes:
    from service.formats.figures import picture  # Matplotlib is slow to import

    return picture(lambda figure: draw_profile(figure, profile), PROFILE_SIZE, kind)


PROFILE_FORMATS: dict[str, Format["Profile"]] = {
    "json": Format("application/json", ".json", _json),
    "csv": Format("text/csv", ".csv", _csv),
    "text": Format("text/plain", ".txt", lambda profile: _rows(profile, " ").encode()),
    **{kind: Format(media_type, f".{kind}", partial(_picture, kind)) for kind, media_type in PICTURES.items()},
}
