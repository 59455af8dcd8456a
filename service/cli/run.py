"""pecoef run: what to write, and where."""

from pathlib import Path

from core.problems import InputError
from service.cli.terminal import (
    CommandError,
    check_destination,
    format_of,
    only_the_picture_is_wanted,
    picture_format,
    say,
    warn,
    write,
)
from service.client.orders import STANDARD_INPUT, DeckOrder, Order, read_order
from service.client.progress import ProgressLine
from service.client.running import finished_run
from service.formats.files import choose
from service.formats.needs import check_format_fits
from service.formats.results import DECK_FORMATS, RESULT_FORMATS
from service.schemas.job_file import job_as_text
from service.settings import read_settings

Destination = tuple[str, Path | None]
"""A format, and its file or else standard output."""


def run_file(
    file: Path,
    dialect: str | None,
    out: Path | None,
    format_name: str | None,
    plot: Path | None,
    *,
    oalib: bool,
    server: str | None,
) -> None:
    settings = read_settings()
    order = read_order(file, dialect, settings)
    wanted = _wanted(order, out, format_name, oalib)
    summarise = wanted[0][1] is None and only_the_picture_is_wanted(plot, out, format_name)
    if plot is not None:
        if out is not None and plot.resolve() == out.resolve():
            raise InputError("--plot", f"{plot} is the file of --out too; name another")
        wanted = [*([] if summarise else wanted), (picture_format(plot), plot)]
    for name, path in wanted:
        check_destination(path, file, DECK_FORMATS.get(name))

    if wanted[0][0] == "job":
        if plot is not None:
            raise InputError("--plot", "--format job runs nothing, so there is nothing to draw; leave one of them out")
        job, notices = order.as_plain_job(settings)
        warn(map(vars, notices))
        write(job_as_text(job), wanted[0][1])
        return
    line = ProgressLine("pecoef" if file == STANDARD_INPUT else file.name)
    with finished_run(order, settings, [name for name, _ in wanted], server, line) as finished:
        warn(finished.warnings)
        if summarise:
            from service.cli.summaries import result_summary

            print(result_summary(finished.output))
        for name, path in wanted:
            write(finished.chunks(name), path)
    if failed := sum(notice["code"].endswith("_failed") for notice in finished.warnings):
        say("the other results are complete")
        raise CommandError(f"{failed} of the run's members failed")


def _wanted(order: Order, out: Path | None, format_name: str | None, oalib: bool) -> list[Destination]:
    """A deck's default is the pair of files that the original writes."""
    is_deck = isinstance(order, DeckOrder)
    formats = DECK_FORMATS if is_deck else RESULT_FORMATS
    grid = "tl.grid.oalib" if oalib else "tl.grid"
    if is_deck and format_name is None and (out is None or out.is_dir() or not out.suffix):
        folder = out or Path()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError("--out", f"the folder {folder} cannot be made: {error.strerror}") from None
        return [("tl.line", folder / "tl.line"), (grid, folder / "tl.grid")]
    name = (format_name or format_of(out, formats)).strip().lower()
    if name != "job":
        choose(formats, name, "job")
    check_format_fits(name, order.gives)
    return [(grid if name == "tl.grid" else name, out)]
