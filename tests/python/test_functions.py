"""The package, called as its users call it."""

import copy
import doctest
import json
import pickle

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pecoef
from core.propagation.solve import propagate
from core.rational.compute import compute
from service.schemas.job import JobFields
from tests.samples import deck, small_job
from tests.servers import free_port

pytestmark = pytest.mark.filterwarnings("error::pecoef.AccuracyWarning")
SOUND = {"sigma": 5, "n": 6, "method": "weighted", "max_angle": 60, "q_max": 0.3}


def test_a_table_approximates_its_operator_and_is_the_users_own_copy():
    table, q = pecoef.coefficients(**SOUND), np.linspace(-0.75, 0.3, 50)
    assert np.abs(table(q) - np.exp(5j * (np.sqrt(1 + q) - 1))).max() <= 1.01 * table.quality["max_error"] < 1e-6
    assert isinstance(table(0), complex)
    first = table.gamma.copy()
    table.gamma[:] = 0
    again = pecoef.coefficients(σ=np.float32(5), N=np.int64(6), method="Weighted", max_angle=60, q_max=0.3)
    assert (again.cached, again.id, again.gamma.tolist()) == (True, table.id, first.tolist())
    assert pickle.loads(pickle.dumps(again)).id == table.id


@pytest.mark.parametrize("c", [-1j, np.complex64(-1j), (0, -1), "-i"])
def test_a_complex_number_may_be_given_in_any_form(c):
    with pytest.warns(pecoef.AccuracyWarning):
        assert pecoef.coefficients(sigma=1, nu=2, c=c, n=2, method="pade").request["c"] == [0, -1]


def test_a_result_holds_the_solvers_pressure_and_leaves_the_job_alone():
    job = small_job(title="Bay", field={"depth_step": 40, "range_step": 500, "max_depth": 120})
    job["layers"][0] = {**job["layers"][0], "cp": [[0.0, 1500.0], [100.0, 1490.0]]}
    before = copy.deepcopy(job)
    result, exact = pecoef.propagate(job), propagate(JobFields.read(job).as_job(), compute)
    assert result.pressure.values == pytest.approx(exact.pressure, rel=1e-9)
    assert result.tl.sel(receiver_depths=60, ranges=400).item() == pytest.approx(exact.tl[1, 1])
    assert result.field_tl.sizes == {"field_depths": 3, "field_ranges": 2}
    assert (result.attrs["warnings"], result.attrs["request"]["title"]) == ([], "Bay")
    result.attrs["request"]["layers"][0]["cp"][0][1] = 0
    assert job == before


def test_arrays_keywords_and_files_give_the_same_result(tmp_path):
    rows, job = [[0, 100], [1000, 90]], small_job()
    water, sand = job["layers"]
    job["layers"] = [{**water, "bottom": rows}, sand]
    (tmp_path / "job.json").write_text(json.dumps({**job, "Frequency": 99}).replace('"frequency": 25,', ""))
    arrays = {
        "frequency": np.float32(25),
        "receiver_depths": xr.DataArray(range(20, 61, 40)),
        "layers": ({**water, "bottom": np.array(rows, np.int16)}, sand),
    }
    meant = pecoef.propagate(job)
    xr.testing.assert_identical(pecoef.propagate(**{**job, **arrays}), meant)
    xr.testing.assert_identical(pecoef.propagate(tmp_path / "job.json", frequency=25), meant)
    sweep = pecoef.propagate(str(tmp_path / "job.json"), vary={"frequency": np.array([20, 25])})
    xr.testing.assert_allclose(sweep.pressure.sel(frequency=25, drop=True), meant.pressure)


def test_a_deck_runs_or_becomes_a_job(tmp_path):
    (path := tmp_path / "site.in").write_text(deck(tables=("0 0\n2000 10", "0 100")))
    assert pecoef.propagate(path, dialect="ramsurf").attrs["solver"]["dialect"] == "ramsurf"
    path.write_text(deck())
    assert pecoef.propagate(path, format="job")["frequency"] == 50
    with pytest.raises(pecoef.InputError, match="frequency: a deck is run as it stands"):
        pecoef.propagate(path, frequency=10)


def test_a_warning_has_its_code_and_points_at_the_callers_line():
    job = small_job()
    job["layers"] = [{**job["layers"][0], "alpha_s": 1}, job["layers"][1]]
    with pytest.warns(pecoef.AccuracyWarning) as caught:
        result = pecoef.propagate(job)
    assert [(w.message.code, w.filename) for w in caught] == [("fluid", __file__)]
    assert vars(pickle.loads(pickle.dumps(caught[0].message))) == result.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pecoef.propagate(), "job: missing"),
        (lambda: pecoef.propagate([small_job()]), "job: a list is not one"),
        (lambda: pecoef.propagate(json.dumps(small_job())), "job: this is a file's content"),
        (lambda: pecoef.propagate("absent.json"), "absent.json: it cannot be read"),
        (lambda: pecoef.propagate(small_job(), frequncy=1), "did you mean 'frequency'"),
        (lambda: pecoef.propagate(small_job(), frequency=object()), "frequency: it cannot be used"),
        (lambda: pecoef.propagate(small_job(), frequency=np.nan), "frequency: NaN"),
        (lambda: pecoef.propagate(small_job(), frequency=np.array([1, 2])), "frequency: .* vary"),
        (lambda: pecoef.propagate(small_job(), receiver_depths=np.ma.masked_less([5, 1], 2)), r"receiver_depths\[1\]"),
        (lambda: pecoef.propagate(small_job(), dialect="ram"), "dialect: only a deck"),
        (lambda: pecoef.propagate(small_job(), vary=[1]), "vary: "),
        (lambda: pecoef.propagate(small_job(), server="ftp://x"), "server: it is not a URL"),
        (lambda: pecoef.coefficients(sigam=1), "did you mean 'sigma'"),
        (lambda: pecoef.plot(xr.DataArray([1])), "its own .plot"),
    ],
)
def test_bad_input_is_a_value_error_that_names_its_field(call, message):
    with pytest.raises(ValueError, match=message) as caught:
        call()
    assert caught.type is pecoef.InputError


def test_a_changed_setting_is_noticed(monkeypatch):
    pecoef.propagate(small_job())
    monkeypatch.setenv("PECOEF_MAX_OUTPUTS", "3")
    with pytest.raises(pecoef.InputError, match="PECOEF_MAX_OUTPUTS"):
        pecoef.propagate(small_job())


def test_plots_are_figures_of_the_numbers():
    result = pecoef.propagate(small_job()).sel(receiver_depths=60)
    curves = [line.get_ydata() for axes in pecoef.plot(result).axes for line in axes.lines]
    assert any(np.array_equal(curve, result.tl) for curve in curves)
    assert isinstance(pecoef.plot(pecoef.coefficients(**SOUND)), Figure)


def test_a_server_gives_the_same_answers_and_the_same_refusals(server, tmp_path):
    assert pecoef.coefficients(**SOUND, server=server.url).id == pecoef.coefficients(**SOUND).id
    (path := tmp_path / "ram.in").write_text(deck())
    for job, options in ((small_job(), {"vary": {"frequency": (20, 25)}}), (path, {})):
        here, there = (pecoef.propagate(job, **options, server=url) for url in (None, f"{server.url}/v1/"))
        xr.testing.assert_allclose(here, there, atol=1e-3)
        assert here.attrs.keys() == there.attrs.keys()
    with pytest.raises(pecoef.InputError, match=r"^source_depth: -1 is negative") as caught:
        pecoef.propagate(small_job(source_depth=-1), server=server.url)
    assert caught.value.field == "source_depth"
    with pytest.raises(pecoef.ServerError, match="does not answer"):
        pecoef.coefficients(server=f"127.0.0.1:{free_port()}")


@pytest.mark.parametrize("function", [pecoef.coefficients, pecoef.propagate])
def test_the_examples_in_help_run(function):
    (examples,) = doctest.DocTestFinder().find(function, module=False, globs={"pecoef": pecoef})
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried > failed == 0
