"""The weighted method against its promises."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from core.problems import InputError
from core.rational.quality import max_error
from tests.core.rational.test_quality import RAY, dense_gain, table
from tests.needs import ROOT


@pytest.mark.parametrize(
    "fields",
    [
        {"sigma": 3 * np.pi, "q_max": 3.6, "sector": 100},
        {"sigma": 0.3, "n": 8, "q_max": 100, "sector": 100},
        {"sigma": 0.12, "q_max": 1, "sector": 70},
        {"sigma": 500, "n": 8, "max_angle": 15, "q_max": 0.03, "sector": 0},
        {"sigma": 8, "n": 16, "q_max": 3, "sector": 100, "taper": True},
        {"sigma": 2.7, "n": 4, "q_max": 3, "sector": 70},
    ],
)
def test_a_weighted_step_is_stable_in_its_sector(fields):
    ours = table(method="weighted", **fields)
    assert ours.quality.stable
    assert not ours.warnings
    assert dense_gain(ours, 0, 90, 180, 180 + fields["sector"]) - 1 <= np.clip(2 * ours.quality.max_error, 1e-6, 1e-3)
    angles = np.degrees(np.angle(1 + ours.poles))
    assert ((angles < 0) & (angles > fields["sector"] - 180)).all()


def test_a_weighted_square_root_never_grows():
    ours = table(method="weighted", operator="sqrt", sector=70)
    assert ours.quality.max_error < 1e-5
    assert min(ours(sign * RAY - 1).imag.min() for sign in (1, -1)) > -max(2 * ours.quality.max_error, 1e-6)


@pytest.mark.parametrize(
    "fields", [{"operator": "starter", "sigma": 5}, {"operator": "inverse_quarter_root"}, {"operator": "quarter_root"}]
)
def test_weighted_covers_the_family(fields):
    assert table(method="weighted", **fields).quality.max_error < table(**fields).quality.max_error / 10


@pytest.mark.parametrize(("sigma", "n", "q_max"), [(3 * np.pi, 12, 3.6), (2, 8, 10), (15, 16, 10)])
def test_weighted_has_a_tenth_of_aaas_error(sigma, n, q_max):
    usual = table(sigma=sigma, n=n)
    theirs = max_error(usual, usual.request.operator, (-0.91, q_max))
    assert table(sigma=sigma, n=n, q_max=q_max, sector=70, method="weighted").quality.max_error < theirs / 10


@pytest.mark.parametrize(
    ("fields", "most"),
    [
        ({"sigma": 50, "max_angle": 30, "q_max": 0.01}, 20),
        ({"operator": "sqrt", "sector": 70}, 18),
        ({"sigma": 8, "q_min": -0.75, "q_max": 0.2, "sector": 100, "taper": True}, 17),
        ({"sigma": 3, "max_angle": 20, "q_max": 0.02, "damping": 0.9}, 17),
        ({"sigma": 0.27, "max_angle": 5, "q_max": 0.02, "damping": 0.9}, 9),
        ({"sigma": 0.07, "max_angle": 41, "q_max": 0.003, "sector": 100, "taper": True}, 9),
    ],
)
def test_more_terms_are_never_much_worse(fields, most):
    errors = np.array([table(method="weighted", n=n, **fields).quality.max_error for n in range(5, most + 1)])
    assert (errors <= np.maximum(2 * np.minimum.accumulate(errors), 1e-10)).all()
    assert most < 17 or errors[-1] < max(errors[0] / 1e4, 1e-10)


def test_a_term_to_spare_is_no_cause_for_a_warning():
    fields = {"method": "weighted", "sigma": 5, "max_angle": 60, "q_max": 0.3}
    generous, wasteful = table(n=8, **fields), table(n=16, **fields)
    assert (generous.warnings, generous.mu.all(), generous.quality.stable) == ((), True, True)
    assert [notice.code for notice in wasteful.warnings] == ["padded"]


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"sigma": 32, "n": 16, "q_max": 0.03}, 1.2e-7),
        ({"sigma": 4, "n": 8, "q_max": 0.45664, "sector": 100}, 1.2e-4),
        ({"sigma": 2.83, "n": 16, "q_max": 3.12, "sector": 100}, 2e-6),
        ({"sigma": 2.83, "n": 24, "q_max": 0.224883, "sector": 100}, 1e-8),
        ({"sigma": 8, "n": 16, "q_max": 0.45664, "sector": 100, "delta": -0.25}, 2e-6),
    ],
)
def test_the_solvers_tables_need_no_fits_with_fewer_terms(fields, error, monkeypatch):
    monkeypatch.setattr("core.rational.weighted._attempts", None)
    assert table(method="weighted", q_min=-0.75, taper=True, **fields).quality.max_error < error


@pytest.mark.parametrize(("sigma", "q_min", "error"), [(1, -0.96, 1e-9), (64, -0.4375, 3e-7)])
def test_damping_removes_that_share_of_an_evanescent_wave(sigma, q_min, error, monkeypatch):
    monkeypatch.setattr("core.rational.weighted._attempts", None)
    ours = table(method="weighted", sigma=sigma, n=8, q_min=q_min, q_max=0.004, damping=0.9)
    assert ours.quality.max_error < error
    assert np.abs(ours(-np.geomspace(30, 1e6, 50))).max() < 0.2
    assert ours.id != replace(ours.request, damping=None).id


def test_a_table_does_not_depend_on_what_was_asked_before():
    program = (
        "import json; from core.rational.compute import compute; from core.rational.request import resolve;"
        "print(json.dumps(compute(resolve(method='weighted', sigma=4, n=6, q_max=1)).as_json()))"
    )
    afresh = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, check=True).stdout
    table(method="weighted", sigma=4, n=8, q_max=1)
    assert json.loads(afresh) == table(method="weighted", sigma=4, n=6, q_max=1).as_json()


def test_too_few_terms_are_refused_with_a_count_that_does():
    with pytest.raises(InputError, match="would do") as refusal:
        table(method="weighted", sigma=12, n=2, sector=70)
    enough = int(re.findall(r"n = (\d+)", refusal.value.message)[0])
    assert table(method="weighted", sigma=12, n=enough, sector=70).quality.stable
