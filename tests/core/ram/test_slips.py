import pytest

from benchmarks.cases import tables
from core.problems import InputError
from core.ram.deck import read_deck
from core.ram.dialects import dialect_of_file
from core.ram.fluid import run_fluid
from core.ram.pitfalls import squeezed
from core.ram.slips import deck_warnings
from tests.faults import FAULTS, error_from_right
from tests.needs import SHARED, shared
from tests.samples import DECK, RAMS, deck

PUBLIC = sorted(path.parent.name for path in SHARED.glob("decks/*/tl.line")) or ["absent"]
SPONGE = "300 0.5\n400 10"
SURF = deck(tables=("0 0", "0 100"))


def codes(text, dialect):
    read = read_deck(text.encode(), dialect)
    return [notice.code for notice in (*deck_warnings(read), *squeezed(read))]


def in_dialect(dialect, *, floor="0 100", cw="0 1500", cb="0 1700", rhob="0 1.5", attn=SPONGE, then=None, **header):
    """`then` is the range and the water's profile of a second set."""
    seabed = (cb, "0 600", rhob, attn, attn) if dialect in ("rams", "ramsgeo") else (cb, rhob, attn)
    lines = {"source": "50 30 40", "ranges": "4000 20 5", "depths": "500 1 10 100", "terms": "1500 6 1 0"} | header
    later = f"{then[0]}\n" + "".join(f"{rows}\n-1 -1\n" for rows in (then[1], *seabed)) if then else ""
    surface = ("0 0",) if dialect == "ramsurf" else ()
    return deck(header=lines.values(), tables=(*surface, floor), blocks=(cw, *seabed), later=later)


def run(path, dialect=None):
    raw = (FAULTS / path).read_bytes()
    result = run_fluid(read_deck(raw, dialect or dialect_of_file(path, raw)), tables, lambda share: None)
    return result, [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("rows-below-zmax", "rows_below_zmax"),
        ("deck-bathymetry-in-km", "units"),
        ("deck-profile-ranges-in-km", "units"),
    ],
)
def test_a_slip_is_warned_of_and_what_was_meant_is_right(name, code):
    assert run(f"{name}/ram.in")[1] == [code]
    result, found = run(f"{name}/meant.in")
    assert found == []
    assert error_from_right(name, result.ranges, result.tl[0]).max() < 0.002


def test_a_ramgeo_deck_read_as_ram_is_told_so():
    (notice,) = run("ramgeo-as-ram/site.in")[0].warnings
    assert notice.code == "dialect"
    assert "cb (line 10)" in notice.message
    assert "ramgeo" in notice.message
    result, found = run("ramgeo-as-ram/site.in", "ramgeo")
    assert found == []
    assert error_from_right("ramgeo-as-ram", result.ranges, result.tl[0]).max() < 0.002


def test_params_in_is_a_ram_deck():
    result, found = run("name-params/params.in")
    assert found == []
    assert error_from_right("name-params", result.ranges, result.tl[0]).max() < 0.002


def test_land_is_run_as_depth_0():
    result, found = run("land/ram.in")
    assert found == ["land"]
    assert result.tl[0, 199] == pytest.approx(54.4, abs=0.05)


@pytest.mark.parametrize(
    ("floor", "message"),
    [("0 -100\n900 -50", "counted downward"), ("0 0\n900 -50", "counted downward"), ("0 -100\n900 20", "heights")],
)
def test_heights_are_refused(floor, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        codes(deck(tables=(floor,)), "ram")


def test_a_moving_surface_is_ramsurf_with_the_covered_nodes_cleared():
    result, found = run("ramsurf-moving-surface/ramsurf.in")
    assert found == []
    assert error_from_right("ramsurf-moving-surface", result.ranges, result.tl[0], column=2).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "text", "dialect"),
    [
        ("ram.in", DECK, "ram"),
        ("site.in", RAMS, "ram"),
        ("rams.in", DECK, "rams"),
        ("RAMSGEO.IN", RAMS, "ramsgeo"),
        ("case2_ramgeo-v3.txt", DECK, "ramgeo"),
        ("myramgeo.in", DECK, "ramgeo"),
        ("ramstest.in", RAMS, "rams"),
        ("ramstest.in", "a deck with a fault", "rams"),
        ("oldramsurf.in", SURF, "ramsurf"),
        ("params.in", RAMS, "rams"),
        ("params.in", "a deck with a fault", "ram"),
        ("params_ramgeo.in", DECK, "ramgeo"),
        ("ramsey.in", DECK, "ram"),
        ("spectrograms.in", DECK, "ram"),
        ("paramgeo.in", DECK, "ram"),
        ("ramgeometry.in", DECK, "ram"),
        ("paramsurface.in", DECK, "ram"),
        ("C:\\rams\\ram.in", DECK, "ram"),
        ("ramgeo/ram.in", DECK, "ram"),
    ],
    ids=lambda value: value[:20],
)
def test_the_dialect_of_a_file(name, text, dialect):
    assert dialect_of_file(name, text.encode()) == dialect


@pytest.mark.parametrize("dialect", ["ram", "ramgeo", "ramsurf", "rams", "ramsgeo"])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"floor": "0 100\n4 60"}, ["units"]),
        ({"then": (2.5, "0 1520")}, ["units"]),
        ({"floor": "0 3", "source": "50 1 0.8", "depths": "500 0.1 10 100"}, ["units"]),
        ({"ranges": "40 10 1"}, ["units"]),
        ({"cw": "0 1520\n0.1 1490"}, ["units"]),
        ({"cw": "0 4900"}, ["units"]),
        ({"cw": "0 100\n1500 1520"}, ["transposed", "rows_below_zmax"]),
        ({"rhob": "0 30\n1.5 1.9"}, ["transposed"]),
        ({"cw": "0 1520\n20 1490"}, ["short_profile"]),
        ({"cw": "0 1490\n3000 1540"}, ["rows_below_zmax"]),
        ({"cb": "0 1600\n2000 3000"}, ["rows_below_zmax"]),
        ({"then": (2000, "0 1490\n3000 1540")}, ["rows_below_zmax"]),
        ({"floor": "0 20\n500 100"}, ["buried_source"]),
        ({"floor": "0 100\n5000 -80"}, ["land"]),
        ({}, []),
        ({"cw": "0 1500\n3000 1500"}, []),
        ({"cw": "0 1520\n100 1490\n3000 1540"}, []),  # squeezed only in the seabed, where cw is not used
        ({"attn": "350 0.5\n900 20"}, []),
        ({"floor": "0 100\n4000 0\n5000 -80"}, []),
        ({"then": (2.5, "0 1500")}, []),
        ({"floor": "0 3", "source": "3000 1 2", "depths": "10 0.01 10 5", "attn": "5 0.5\n7 10"}, []),
        (
            {"floor": "0 0.05", "source": "1e5 0.02 0.03", "ranges": "1 0.01 1", "depths": "0.3 1e-4 9 0.1"}
            | {"attn": "0.15 0.5\n0.25 10"},
            [],
        ),
    ],
)
def test_each_kind_of_slip_in_each_dialect(dialect, changes, expected):
    assert codes(in_dialect(dialect, **changes), dialect) == expected


@pytest.mark.parametrize("family", ["ram", "rams"])
@pytest.mark.parametrize(
    ("changes", "fits"),
    [
        ({"cb": "0 1600\n20 1600\n20 1800"}, "geo"),
        ({"cb": "0 1600\n20 1600\n20 1800\n300 2000"}, "geo"),
        ({"rhob": "0 1.5\n15 1.9", "floor": "0 200\n4000 0"}, "geo"),
        ({"attn": "0 0.5\n100 0.5\n190 10", "floor": "0 300"}, "geo"),
        ({"cb": "100 1600\n150 1800"}, ""),
        ({"rhob": "0 1\n100 1\n100 1.8"}, ""),
        ({"attn": "420 0.5\n500 10"}, ""),
        ({"cb": "0 1600\n300 2000"}, None),
        ({"cb": "0 1600\n120 1600\n120 2000"}, None),
    ],
)
def test_content_that_contradicts_the_dialect(family, changes, fits):
    for ending in ("", "geo"):
        found = codes(in_dialect(family + ending, **changes), family + ending)
        assert found == ([] if fits in (None, ending) else ["dialect"])


@pytest.mark.parametrize("name", PUBLIC)
def test_public_decks_are_warned_only_of_what_is_so(name):
    folder = shared(f"decks/{name}")
    dialect = (folder / "SOURCE.txt").read_text().split("dialect: ")[1].split()[0]
    # The first two have their absorbing layer in the water, so that their seabed loses 10 dB a wavelength throughout.
    true = {"dickins-flat": ["dialect"], "pmrf-coral": ["dialect"], "qo-decreasing-slop": ["buried_source"]}
    assert codes(next(folder.glob("*.in")).read_text(), dialect) == true.get(name, [])
