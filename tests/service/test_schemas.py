"""Job files as people write them."""

import json

import pytest

from benchmarks.oceans import ROCK, SAND, WATER
from core.problems import InputError
from service.runs.admission import admit_job, admit_sweep
from service.runs.deck import admit_deck
from service.schemas.reading import read_json
from service.settings import Settings
from tests.samples import deck, small_job

TEXT = json.dumps(small_job(), indent=1)
LIMITS = Settings()


def key(raw):
    return admit_job(read_json(raw, 16), LIMITS).members()[0].key


def sea(**changes):
    return {"layers": [{**WATER, "bottom": 100, "name": "sea", **changes}, SAND]}


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.replace("\n", "\r\n\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace(": 25", ": 2.5e1").replace("{", '{"field": null, "tolerance_db": 0.1,', 1).encode(),
    ],
)
def test_equal_jobs_are_one_job(raw):
    assert key(raw) == key(TEXT.encode())


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (TEXT.replace("200,", "200,,").encode(), "line 5: not JSON"),
        (TEXT.replace('"frequency": 25', '"frequency": 25, "frequency": 50').encode(), "frequency: given twice"),
        (TEXT.replace(": 25", ": NaN").encode(), "frequency: NaN is not accepted"),
        (TEXT.replace(": 25", ": " + "9" * 5000).encode(), "frequency: "),
        (b"[" * 100_000, "nested more than 16"),
        (b"[]", "body: .* is not an object"),
    ],
)
def test_bad_files(raw, message):
    with pytest.raises(InputError, match=message):
        key(raw)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recever_depths": [1]}, "recever_depths: unknown field; did you mean 'receiver_depths'"),
        (sea(bottom=[[0, 40000], [200, 400]]), r"layers\[0\].bottom: the rows look transposed.*'sea'"),
        (sea(bottom=[[0, 100, 900], [200, 300, 400]]), r"layers\[0\].bottom: the rows look transposed"),
        (sea(bottom=[[500, 100], [100, 90]]), r"layers\[0\].bottom\[1\]: range 100 follows 500"),
        (sea(bottom=-100), "depth points down"),
        (sea(bottom=None), r"layers\[0\].bottom: missing"),
        (sea(density=1500), "kg/m³"),
        (sea(cp=1.5), "km/s"),
        (sea(cs=1600), r"layers\[0\].cs: 1600 is too high for cp = 1500"),
        (sea(cp=[[-100, 1490], [0, 1500]]), "depth points down"),
        (sea(cp=[{"range": 0, "profil": 1500}]), r"layers\[0\].cp\[0\]"),
        (sea(densty=1), r"layers\[0\].densty: unknown field; did you mean 'density'"),
        (
            {"layers": [{**WATER, "bottom": 100}, {**SAND, "bottom": 20}, ROCK]},
            r"layers\[1\].bottom: .* not the layer's thickness",
        ),
        ({"layers": [{**WATER, "bottom": 100}]}, "the last layer is a halfspace"),
        ({"receiver_depths": [5, -30]}, r"receiver_depths\[1\]: -30 is negative"),
        ({"max_range": 5}, "both are in m, not km"),
        ({"frequency": True}, "frequency: true is not a number"),
        ({"source_depth": 0}, "free surface"),
        ({"solver": {"method": "rop"}}, "solver.theta"),
        ({"volume_attenuation": {"model": "francois_garrison", "ph": 8, "salinity": 35}}, "temperature: missing"),
        ({"output_step": 1e-5}, "PECOEF_MAX_OUTPUTS"),
        ({"frequency": 1e6, "max_range": 1e6}, "PECOEF_MAX_JOB_SECONDS"),
        ({"solver": {"range_step": 1e-6}, "max_range": 1e5}, "PECOEF_MAX_JOB_"),
        (sea(bottom=[[i, 100] for i in range(100_001)]), "PECOEF_MAX_ROWS"),
    ],
)
def test_refusals_name_the_field_and_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        admit_job(small_job(**changes), LIMITS)


def test_memory_and_decks_are_limited_too():
    with pytest.raises(InputError, match="PECOEF_MAX_JOB_BYTES"):
        admit_job(small_job(), Settings(max_job_bytes=1000))
    with pytest.raises(InputError, match=r"line 4: .* raise dz"):
        admit_deck(
            deck(header=("50 30 40", "2000 20 5", "500 1e-6 100000000 100", "1500 6 1 0")).encode(), "ram", LIMITS
        )


def test_a_large_grid_is_kept_whole_only_for_formats_that_suit_it():
    raw = deck(header=("50 30 40", "50000 20 1", "2000 0.1 1 2000", "1500 6 1 0")).encode()
    assert admit_deck(raw, "ram", LIMITS, ["tl.line", "tl.grid"]).members()[0].deck.grid_size > 4e7
    assert admit_deck(raw, "ram", LIMITS, ["json"]).members()[0].deck.grid_size < 4e6


def test_a_sweep_reaches_any_field():
    vary = {"layers[0].bottom": [90, 80], "solver.n": [8], "layers.1.cp": [1600]}
    jobs = [work.request for work in admit_sweep({"job": small_job(), "vary": vary}, LIMITS).members()]
    assert [(job["layers"][0]["bottom"], job["solver"], job["layers"][1]["cp"]) for job in jobs] == [
        (90, {"n": 8}, 1600),
        (80, {"n": 8}, 1600),
    ]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"frequncy": [1]}, "did you mean 'frequency'"),
        ({"frequency": [25, -1]}, r'job.frequency: .*\{"frequency": -1\}'),
        ({"layers[7].cp": [1500]}, "no place '7'"),
        ({"frequency": list(range(1, 100)), "source_depth": list(range(1, 100))}, "PECOEF_MAX_SWEEP"),
    ],
)
def test_bad_sweeps(vary, message):
    with pytest.raises(InputError, match=message):
        admit_sweep({"job": small_job(), "vary": vary}, LIMITS)
