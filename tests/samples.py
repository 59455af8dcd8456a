"""Small jobs and decks of our own."""

from benchmarks.oceans import SAND, WATER
from tests.needs import ROOT

DECK = (ROOT / "examples" / "ram.in").read_text()


def small_job(**changes):
    usual = {"frequency": 25, "source_depth": 50, "max_range": 1000, "output_step": 200, "receiver_depths": [20, 60]}
    return {**usual, "layers": [{**WATER, "bottom": 100}, SAND], **changes}


def long_job(**changes):
    """Minutes of work, in short legs."""
    return small_job(
        **{
            "frequency": 20_000,
            "max_range": 5e4,
            "output_step": 1e4,
            "solver": {"range_step": 0.05, "method": "aaa"},
            **changes,
        }
    )


def deck(*, header=("50 30 40", "2000 20 5", "500 1 10 100", "1500 6 1 0"), tables=("0 100",), blocks=None, later=""):
    blocks = blocks or ("0 1500", "0 1700", "0 1.5", "300 0.5\n500 10")
    return "\n".join(["title", *header, *(f"{rows}\n-1 -1" for rows in (*tables, *blocks)), later])


RAMS = deck(
    header=("25 100 30", "3000 10 10", "900 1 10 250", "1500 6 0 0"),
    tables=("0 200",),
    blocks=("0 1500", "0 1700", "0 800", "0 1.5", "600 0.5\n900 10", "600 0.5\n900 10"),
)
RIDGED_RAMS = deck(
    header=("25 50 40", "1000 50 1", "900 1 20 100", "1500 6 0 0"),
    tables=("0 100\n500 100\n570 60\n640 100",),
    blocks=("0 1500", "0 3000", "0 1500", "0 2.4", "0 0.1", "0 0.2"),
)
