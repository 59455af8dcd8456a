"""One job, in each language and as each editor saves it."""

import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from core.problems import InputError
from service.schemas.job import JobFields
from service.schemas.job_file import job_as_text, read_job_file
from service.schemas.reading import read_json
from service.schemas.sweep import SweepFields
from tests.samples import DECK

JOB = {
    "title": "Côte // #1, ]",
    "frequency": 25,
    "source_depth": 10,
    "max_range": 1000,
    "output_step": 200,
    "receiver_depths": [20, 60],
    "layers": [{"density": 1, "cp": [[0, 1500], [90, 1490.5]], "bottom": 100}, {"density": 1.5, "cp": 1700}],
}
JSON = """// a "comment with one quote, and a {
{"title": "Côte // #1, ]", "frequency": 25, /* Hz,
 of course */ "source_depth": 10, "max_range": 1e3,  # not km
 "output_step": 200, "receiver_depths": [20, 60, ],
 "layers": [{"density": 1, "cp": [[0, 1500], [90, 1490.5],], "bottom": 100}, {"density": 1.5, "cp": 1700}, // last
 ],
}"""
YAML = """---
title: "Côte // #1, ]"
frequency: 25  # Hz
source_depth: 010
max_range: 1e3
output_step: 200
receiver_depths: [20, 60]
backscatter: no
layers:
  - &water
    density: 1
    cp:
      - [0, 1_500]
      - [90, 1490.5]
    bottom: 100
  - {<<: *water, density: 1.5, cp: 1700, bottom: ~}
"""
TOML = """title = "Côte // #1, ]"
frequency = 25  # Hz
source_depth = 10
max_range = 1e3
output_step = 200
receiver_depths = [20, 60]
[[layers]]
density = 1
cp = [[0, 1_500], [90, 1490.5]]
bottom = 100
[[layers]]
density = 1.5
cp = 1700
"""


def read(text, name, encoding="utf-8"):
    return read_job_file(text.encode(encoding), name, 16)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "name"), [(JSON, "job.json"), (YAML, "JOB.YML"), (TOML, "job.toml")], ids=lambda v: v[:8]
)
def test_each_language_gives_the_same_job_by_suffix_and_by_content(text, name, encoding):
    meant = JobFields.read(JOB).as_request()
    assert meant["title"] == JOB["title"]
    for saved in (text, text.replace("\n", "\r\n"), f"```\n{text}\n```".replace(" 25", "\N{NO-BREAK SPACE}25")):
        assert JobFields.read(read(saved, name, encoding)).as_request() == meant
        assert JobFields.read(read(saved, "standard input", encoding)).as_request() == meant


@pytest.mark.parametrize("name", ["ram.in", "deck.txt", "standard input", "old.csv"])
def test_a_deck_is_known_whatever_its_title(name):
    assert read("max_range = 5 km, " + DECK, name) is None


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("depth,speed\n0,1500\n", "cast.csv", r"this \.csv file is neither a job .* goes in a job's site"),
        ("CDF\x01\0\0\0\n-1 -1", "gebco.nc", r"this \.nc file is neither"),
        ("-1.0 50 -20\n-1 -1 -30\n", "depths.xyz", r"this \.xyz file is neither"),
        (" \n", "job.yaml", "it is empty"),
        (DECK, "job.yaml", "YAML"),
        ("- 1\n- 2", "job.yaml", "read as YAML, it holds"),
        ("frequency: 1\nlayers:\n\t- cp: 3", "job.yaml", "line 3: not YAML"),
        ("frequency: 1\nfrequency: 2", "job.yaml", "frequency: given twice, again on line 2"),
        ("frequency: 1\n---\nfrequency: 2", "job.yaml", "line 3: a second document"),
        ("frequency: !!python/tuple [1]\ntitle: !!python/name:os.sep ''", "job.yaml", "line 2: the tag"),
        ("layers: &a [*a]", "job.yaml", "names nothing"),
        ("a: " + "[" * 30, "job.yaml", "nested more than 16"),
        ("".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 20 if i else 1}]\n" for i in range(9)), "job.yaml", "aliases repeat"),
        ("".join(f"a{i}: &a{i} [{f'*a{i - 1}' if i else 1}]\n" for i in range(20)), "job.yaml", "nested more than 16"),
        ("frequency = 1\nmax_range = .5", "job.toml", "line 2: not TOML"),
        ("a = " + "[" * 50_000, "job.toml", "nested more than 16"),
        ('/* one\n two */ {"frequency": 1\n "max_range": 2}', "job.json", "line 3: not JSON at column 2"),
        ('{"frequency": 1} /* never closed', "job.json", "line 1: not JSON at column 18"),
        ('{"site": {"water": "C:\\casts\\a.cnv"}}', "job.json", "write each . of a path as /"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_read_is_told_why(text, name, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_a_damaged_utf8_file_is_not_taken_for_cp1252():
    with pytest.raises(InputError, match="line 2: byte 0xf4"):
        read_json('{"title": "é",\n "name": "'.encode() + b'\xf4"}', 16)


def test_dates_and_numbers_stay_text_where_text_is_meant():
    assert read("time = 2020-01-02T03:00:00", "a.toml") == read("time: 2020-01-02T03:00:00", "a.yaml")
    assert JobFields.read({**JOB, "title": 2024}).title == "2024"


def test_a_quoted_number_in_a_sweep_is_a_number():
    vary = {"frequency": ["50", " 1e2", 70], "title": ["1", "2"], "solver.method": ["aaa", "nan"]}
    assert SweepFields.read({"job": JOB, "vary": vary}).vary == {**vary, "frequency": [50, 100, 70]}


WORDS = st.text(st.sampled_from('ab /*#,]}"\\\né'), max_size=8)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-99, 99) | st.floats(allow_nan=False, allow_infinity=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=10,
)


@given(st.dictionaries(WORDS, VALUES, min_size=1))
def test_no_text_is_mistaken_for_a_comment_or_a_comma(document):
    assert read(json.dumps(document)[:-1] + ", /* end */ }", "a.json") == document
    assert read(yaml.safe_dump(document), "a.yaml") == document
    assert json.loads(job_as_text(document)) == document
