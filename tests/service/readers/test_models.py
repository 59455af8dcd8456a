import gsw
import numpy as np
import pytest

from core.problems import InputError
from service.readers.describe import describe
from service.schemas.layer import LayerFields
from tests.places import (
    EAST,
    NORTH,
    SOURCE,
    along,
    plain,
    pressure,
    profile,
    salinity,
    speed,
    temperature,
    water_layer,
    write_grid,
    write_netcdf,
)

Z = np.array([0, 10, 30, 100, 300, 1000, 3000.0])
Y, X = 40 + 0.05 * np.arange(9), -20 + 0.05 * np.arange(11)
WARMER = 8 * (X + 19.8)
T = np.broadcast_to(temperature(Z)[:, None, None] + WARMER, (1, 7, 9, 11))
S = np.broadcast_to(salinity(Z)[:, None, None], T.shape)
P = pressure(Z)[:, None, None]
SA = gsw.SA_from_SP(S, P, -19.8, 40.2)
ORDER = "time depth lat lon"
AXES = {
    "time": ("time", [12.0], {"units": "hours since 2020-01-01"}),
    "depth": ("depth", Z, {"units": "m", "positive": "down"}),
    "lat": ("lat", Y, NORTH),
    "lon": ("lon", X, EAST),
}
USUAL = {**AXES, "water_temp": (ORDER, T), "salinity": (ORDER, S)}


def named(values, standard_name, **more):
    return ORDER, values, {"standard_name": f"sea_water_{standard_name}", **more}


def packed(values):
    return (
        ORDER,
        np.int16(np.round((values - 20) * 1000)),
        {"scale_factor": 0.001, "add_offset": 20.0, "_FillValue": -30000},
    )


SAME_WATER = {
    "HYCOM": {**AXES, "lon": ("lon", X + 360, EAST), "water_temp": packed(T), "salinity": packed(S)},
    "levels that are counted": {**USUAL, "depth": ("depth", np.arange(7)), "z": ("depth", Z, {"units": "m"})},
    "reference salinity": {**USUAL, "salinity": named(gsw.SR_from_SP(S), "reference_salinity")},
    "Copernicus": {
        **AXES,
        "thetao": named(gsw.pt0_from_t(SA, T, P), "potential_temperature"),
        "so": named(S, "salinity"),
    },
    "kelvin": {
        **AXES,
        "pottmp": (ORDER, gsw.pt0_from_t(SA, T, P) + 273.15, {"long_name": "Potential temperature", "units": "K"}),
        "salt": (ORDER, S / 1000, {"units": "kg/kg"}),
    },
    "TEOS-10": {
        **AXES,
        "a": named(gsw.CT_from_t(SA, T, P), "conservative_temperature"),
        "b": named(SA, "absolute_salinity"),
    },
    "atlas": {
        **AXES,
        "t_sd": named(0 * T, "temperature"),
        "t_mn": named(T + 1, "temperature"),
        "t_an": named(T, "temperature"),
        "s_an": named(S, "salinity"),
    },
    "with currents": {**USUAL, "speed": (ORDER, 0 * T + 0.3), "v": (ORDER, 0 * T), "sst": ("time lat lon", T[:, 0])},
    "own speed": {**AXES, "sound_speed": (ORDER, gsw.sound_speed_t_exact(SA, T, P)), "temp": (ORDER, T + 1)},
    "heights, from the bottom": {
        **AXES,
        "depth": ("depth", -Z[::-1], {"positive": "up"}),
        "temp": (ORDER, T[:, ::-1]),
        "salt": (ORDER, S[:, ::-1]),
    },
    "cm": {**USUAL, "depth": ("depth", 100 * Z, {"units": "centimeters"})},
    "pressure": {**USUAL, "depth": ("depth", P.ravel(), {"units": "dbar"})},
    "MATLAB's order": {**AXES, "temp": ("lon lat depth time", T.T), "salt": ("lon lat depth time", S.T)},
    "curvilinear": {
        "nav_lat": ("y x", np.broadcast_to(Y[:, None], (9, 11))),
        "nav_lon": ("y x", np.broadcast_to(X, (9, 11))),
        "deptht": ("deptht", Z),
        "votemper": ("time_counter deptht y x", gsw.pt0_from_t(SA, T, P)),
        "vosaline": ("time_counter deptht y x", S),
    },
    "terrain-following": {
        **{name: AXES[name] for name in ("time", "lat", "lon")},
        "s_rho": (
            "s_rho",
            -Z[::-1] / 3000,
            {
                "standard_name": "ocean_s_coordinate_g2",
                "formula_terms": "s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc",
            },
        ),
        "Cs_r": ("s_rho", -Z[::-1] / 3000),
        "hc": ("", 20.0),
        "h": ("lat lon", np.full((9, 11), 3000.0)),
        "temp": ("time s_rho lat lon", T[:, ::-1]),
        "salt": ("time s_rho lat lon", S[:, ::-1]),
    },
}


@pytest.mark.parametrize("name", SAME_WATER)
def test_one_ocean_written_in_many_ways(tmp_path, name):
    path = write_netcdf(tmp_path / "model", SAME_WATER[name])
    found = profile(path, latitude=40.2, longitude=-19.78)
    assert found.rows == pytest.approx(np.column_stack([Z, speed(Z, warmer=0.16)]), abs=0.02)
    assert describe(path)["kind"] == "ocean_model"


def speeds(job):
    return LayerFields.read(water_layer(job)).as_layer().cp


def test_speed_follows_the_radial_and_keeps_temperature_and_salinity_below_the_last_level(tmp_path):
    write_netcdf(tmp_path / "t", {**AXES, "t_an": named(T, "temperature")})
    write_netcdf(tmp_path / "s", {**AXES, "lon": ("lon", X[::2], EAST), "s_an": named(S[..., ::2], "salinity")})
    job, warnings = plain(tmp_path, water=["s", "t"], bathymetry=[[0, 5000], [10_000, 4900]])
    ranges = np.linspace(0, 10_000, 21)
    for r, _, latitude, longitude in zip(ranges, *along(job, ranges), strict=True):
        depths = np.append(Z, [3700, 4900])
        expected = speed(depths, latitude, longitude, 8 * (longitude + 19.8), like=np.minimum(depths, 3000))
        assert speeds(job)(r, depths) == pytest.approx(expected, abs=0.07)
    assert list(warnings) == ["profile_extended"]
    assert plain(tmp_path, water=["s", "t"], bathymetry=3700)[1] == {}


@pytest.mark.parametrize("dry", [np.nan, 0])
def test_where_the_model_has_land_its_nearest_column_serves(tmp_path, dry):
    wet = X < -19.78
    write_netcdf(
        tmp_path / "model", {**AXES, "temp": (ORDER, np.where(wet, T, dry)), "salt": (ORDER, np.where(wet, S, dry))}
    )
    job, warnings = plain(tmp_path, {"max_range": 20_000}, water="model", bearing=90)
    for r in (0, 3000, 20_000):
        assert speeds(job)(r, Z[:5]) == pytest.approx(speed(Z[:5]), abs=0.02)
    assert warnings == {}


def test_a_shallow_neighbour_does_not_cut_a_column_short(tmp_path):
    wet = (X < -19.78) | (Z[:, None, None] < 50)
    path = write_netcdf(tmp_path / "model", {**USUAL, "water_temp": (ORDER, np.where(wet, T, np.nan))})
    rows = profile(path, latitude=40.2, longitude=-19.775).rows
    assert rows[:, 1] == pytest.approx(speed(Z, warmer=0.2 * (Z < 50)), abs=0.02)


@pytest.mark.parametrize(
    ("times", "own", "time", "index"),
    [
        ([0, 24, 48], {"units": "hours since 2020-01-01 12:00"}, None, 0),
        ([0, 24, 48], {"units": "hours since 2020-01-01 12:00"}, "2020-01-02", 1),
        ([0, 24, 48], {"units": "hours since 2020-01-01 12:00"}, "2020-01-02T20:00-05:00", 2),
        ([0, 24, 48], {"units": "hours since 2020-01-01 12:00"}, "2031-01-01", 2),
        ([15, 45, 75], {"units": "days since 2020-01-01", "calendar": "360_day"}, "2020-01-31", 0),
        ([0.5, 4.5, 8.5], {"units": "months since 1955-01-01 00:00:00"}, "2024-05-20", 1),
        ([15, 135, 255], {"units": "days since 0000-01-01"}, "2024-12-20", 0),
    ],
)
def test_the_nearest_time_is_used(tmp_path, times, own, time, index):
    series = {"time": ("time", np.array(times, float), own), "salinity": (ORDER, S.repeat(3, axis=0))}
    path = write_netcdf(
        tmp_path / "model", {**USUAL, **series, "water_temp": (ORDER, np.concatenate([T, T + 1, T + 2]))}
    )
    assert profile(path, time=time, **SOURCE).rows[:, 1] == pytest.approx(speed(Z, warmer=index), abs=0.02)


@pytest.mark.parametrize(
    ("variables", "options", "field", "words"),
    [
        (USUAL, {}, "latitude", "it is a grid"),
        (USUAL, {"latitude": 10, "longitude": 10}, "latitude", "outside the grid"),
        ({**USUAL, "temp": (ORDER, T + 1)}, SOURCE, "variable", "'water_temp', 'temp'"),
        ({**AXES, "temp": (ORDER, T)}, SOURCE, "salinity", "second file"),
        ({**USUAL, "water_temp": (ORDER, T * 1.8 + 42)}, SOURCE, "variable", "check its units"),
        (USUAL, {**SOURCE, "variable": "tmep"}, "variable", "water_temp"),
        (
            {**AXES, "temp": ("time k lat lon", T), "salt": ("time k lat lon", S)},
            SOURCE,
            "unit",
            "depths of the levels",
        ),
        ({**USUAL, "depth": ("depth", np.arange(7))}, SOURCE, "unit", "depths of the levels"),
        ({**USUAL, "depth": ("depth", Z / 3000)}, SOURCE, "unit", "depths of the levels"),
        ({**USUAL, "depth": ("depth", 20 + Z / 400, {"units": "sigma"})}, SOURCE, "unit", "depths of the levels"),
    ],
)
def test_refusals_name_what_settles_them(tmp_path, variables, options, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        profile(write_netcdf(tmp_path / "model", variables), **options)
    assert refusal.value.field == field


def test_a_radial_that_leaves_the_model_is_refused(tmp_path):
    write_netcdf(tmp_path / "model", USUAL)
    with pytest.raises(InputError, match=r"site.water: .*leaves the grid at a range of 250\d\d m"):
        plain(tmp_path, {"max_range": 30_000}, water="model", bearing=0)


@pytest.mark.parametrize("open_water", [-0.015, np.nan])
def test_ice_is_the_first_layer_and_ends_at_open_water(tmp_path, open_water):
    thickness = np.broadcast_to(np.where(X < -19.78, 150, open_water), (9, 11))
    write_grid(tmp_path / "ice", thickness, "sit", {"units": "cm"}, Y, X, {"sic": ("lat lon", thickness / 200)})
    ice = plain(tmp_path, ice="ice", bearing=90)[0]["layers"][0]
    assert (ice["name"], ice["cs"], ice["alpha_s"]) == ("ice", 1800, 1)
    assert np.interp([0, 2128, 4300, 10_000], *np.transpose(ice["bottom"])) == pytest.approx(
        [1.5, 0.75, 0, 0], abs=0.005
    )
    assert plain(tmp_path, ice="ice", bearing=90, longitude=-19.7)[0]["layers"][0]["name"] == "water"
