"""Files as their producers wrote them, which are not ours to ship."""

import numpy as np
import pytest

from core.problems import InputError
from tests.needs import shared
from tests.places import plain, profile, water_layer

CALIFORNIA = "gebco_2022_n33.7802_s32.3273_w-119.5189_e-116.992.asc"
ARCTIC = "Arctic20_1to5Feb_2016.nc"
SHORT = {"max_range": 20, "output_step": 10, "source_depth": 5}


@pytest.mark.parametrize(
    ("name", "options", "speeds"),
    [
        ("d201211_0011.cnv", {}, {5: 1438.0, 40: 1456.4, 70: 1452.7}),
        ("BED0302.CNV", {}, {20: 1477.1, 40: 1459.9, 49: 1456.1}),
        ("castaway_data.csv", {}, {5: 1511.4, 20: 1511.5, 40: 1511.8}),
        ("a03_3_00001_ct1.csv", {}, {20: 1510.5, 100: 1506.2, 180: 1504.0}),
        ("D4902337_219.nc", {}, {10: 1486.8, 500: 1483.4, 950: 1484.8}),
        ("expt_93_ts3z.nc4", {"latitude": 33.16, "longitude": -118.32}, {0: 1519.2, 100: 1492.3, 900: 1482.4}),
        (ARCTIC, {"latitude": 73, "longitude": 8}, {10: 1454.1, 2000: 1478.4}),
        (ARCTIC, {"latitude": 80.2, "longitude": 33.7, "time": "2016-02-05"}, {10: 1444.6}),
    ],
)
def test_speeds(name, options, speeds):
    found = profile(shared(f"data/{name}"), **options)
    assert np.interp(list(speeds), *found.rows.T) == pytest.approx(list(speeds.values()), abs=0.06)
    assert [notice.code for notice in found.warnings] == ["samples_dropped"] * (name == "BED0302.CNV")


@pytest.mark.parametrize(
    ("name", "latitude", "longitude", "expected"),
    [
        (CALIFORNIA, 32.6, -117.5, 1213.3),
        (CALIFORNIA, 33.38, -118.42, "on land"),
        ("gebco.nc", 56.6, -9.2, 765.5),
        ("GEBCO2014_-9.5_56.4_-5.5_56.9_30Sec_Geotiff.tif", 56.5, -7.3, 74.5),
        ("CA2_4300N06000W.tif", 43.82, -59.71, 47.6),
        ("CA2_4300N06000W.tif", 43.1, -59.1, "no value"),
        ("etopo1_bedrock.xyz", 43.6, 15.85, 30),
        ("etopo1_bedrock.xyz", 43.75, 16.1, "on land"),
        (ARCTIC, 73, 8, 2467),
        (ARCTIC, 79, 17, "on land"),
    ],
)
def test_depths(name, latitude, longitude, expected):
    site = {"latitude": latitude, "longitude": longitude, "bathymetry": name}
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            plain(shared("data"), SHORT, **site)
    else:
        assert water_layer(plain(shared("data"), SHORT, **site)[0])["bottom"][0][1] == pytest.approx(
            expected, abs=0.06, rel=2e-4
        )


def test_a_radial_to_san_clemente_island():
    site = {"latitude": 33.15, "longitude": -118.3, "bathymetry": CALIFORNIA, "water": "expt_93_ts3z.nc4"}
    job, warnings = plain(shared("data"), {"max_range": 40_000}, bearing=225, **site)
    depths = np.interp([10e3, 20e3, 25e3], *np.transpose(water_layer(job)["bottom"]))
    assert depths == pytest.approx([1108.8, 1007.6, 1167.3], abs=0.5)
    assert (job["max_range"], list(warnings)) == (pytest.approx(29_050, abs=25), ["land"])


def test_one_polar_file_gives_the_seabed_the_water_and_the_ice():
    job, _ = plain(shared("data"), latitude=80.2, longitude=33.7, bathymetry=ARCTIC, water=ARCTIC, ice=ARCTIC)
    assert job["layers"][0]["bottom"][0] == pytest.approx([0, 0.30], abs=0.005)
