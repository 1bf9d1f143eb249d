import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import geoplumb as gp
from geoplumb._geodesy.ellipsoid import GRS80
from reference.levelling_data import random_line

SYSTEMS = ("helmert", "vignal", "normal", "dynamic")
NUMBER = "geopotential_number_gpu"


@given(st.floats(-90, 90), st.floats(-430, 8848))
def test_a_normal_height_is_that_of_the_same_normal_potential(latitude, height):
    number = quad(lambda z: float(GRS80.gravity(latitude, z)), 0, height)[0] / 1e6
    result = gp.convert_heights({"latitude": [latitude], NUMBER: [number]})
    assert result["normal_height"][0] == pytest.approx(height, abs=3e-4)
    assert result["dynamic_height"][0] == pytest.approx(number / 0.9806199203)
    assert result.select("helmert_height", "status").row(0) == (None, "no gravity")


def test_helmert_and_normal_heights_differ_by_the_bouguer_anomaly():
    """Heiskanen and Moritz 1967, eq. 8-103."""
    mark = {"latitude": [45.0], "height": [1000.0], "bouguer_anomaly": [-100.0]}
    result = gp.convert_heights(mark, height_system="normal")
    assert result["helmert_height"][0] - 1000 == pytest.approx(100 / 980.5, abs=2e-4)


@given(st.floats(-90, 90), st.floats(-430, 8848), st.sampled_from(SYSTEMS))
def test_every_height_leads_back_to_its_number(latitude, height, system):
    mark = {"latitude": [latitude], "gravity": [float(GRS80.gravity(latitude, height)) + 80]}
    there = gp.convert_heights({**mark, NUMBER: [0.98 * height]})
    back = gp.convert_heights({**mark, "height": there[f"{system}_height"]}, height_system=system)
    assert back[NUMBER][0] == pytest.approx(0.98 * height, abs=1e-8)


@pytest.mark.parametrize("system", ["helmert", "dynamic"])
def test_sigmas_by_monte_carlo(system):
    rng, count = np.random.default_rng(0), 20_000
    marks = {
        "latitude": np.full(count, 46.0),
        "height": rng.normal(3000, 0.004, count),
        "sigma_height": np.full(count, 0.004),
        "gravity": rng.normal(979_800, 2, count),
        "sigma_gravity": np.full(count, 2.0),
    }
    result = gp.convert_heights(marks, height_system=system)
    for name in (NUMBER, *(f"{x}_height" for x in SYSTEMS)):
        assert result[f"sigma_{name}"][0] == pytest.approx(result[name].std(), rel=0.02)


def test_heights_need_their_system():
    with pytest.raises(gp.InputError, match="height_system"):
        gp.convert_heights({"latitude": [0.0], "height": [1.0]})


def test_corrected_differences_add_up_to_the_heights():
    line = random_line(40).drop("sigma").with_columns(height_difference=pl.col("height").diff())
    heights, sections = (
        gp.levelling(line, legacy="uscgs").marks,
        gp.height_corrections(line, legacy="uscgs"),
    )
    for system in (*SYSTEMS, "legacy_orthometric", "legacy_dynamic"):
        rise = sections["height_difference"] + sections[f"{system}_correction_mm"] / 1000
        assert rise.to_list() == pytest.approx(
            heights[f"{system}_height"].diff()[1:].to_list(), abs=2e-5
        )
    assert sections["geopotential_difference_gpu"].to_list() == pytest.approx(
        heights[NUMBER].diff()[1:].to_list()
    )


def test_corrections_from_normal_gravity_match_bowie_and_avers():
    """Nassar 1977, eqs. 3-16 and 3-36."""
    line = {
        "latitude": [50.0, 50.02],
        "longitude": [0, 0],
        "height": [1500, 1540],
        "gravity": [980_600] * 2,
    }
    (section,) = gp.height_corrections(line, legacy="uscgs").iter_rows(named=True)
    alpha, beta, twice = 0.002644, 0.000007, np.radians(100.02)
    factor = 2 * alpha * np.sin(twice) * (1 + (alpha - 2 * beta / alpha) * np.cos(twice))
    assert section["legacy_orthometric_correction_mm"] == pytest.approx(
        -factor * 1520e3 * np.radians(0.02), abs=2e-3
    )
    d1 = alpha * np.cos(twice) - beta * np.cos(twice) ** 2
    assert section["legacy_dynamic_correction_mm"] == pytest.approx(
        -(d1 + 3.147e-7 * 1520) * 40e3, abs=2e-3
    )


def test_the_field_tables_match_the_report_and_the_approximate_method():
    report = {"normal_gravity": "grs67", "legacy": "uscgs"}
    anomaly, plate, normal = (
        gp.gravity_correction_table(x, **report) for x in ("anomaly", "plate", "normal_gravity")
    )
    printed = (25, 2.549, 5.099, 7.648, 10.198, 12.747, 15.296, 17.846, 20.395, 22.945, 25.494)
    assert (25, *anomaly.row(24)[-10:]) == pytest.approx(printed, abs=5e-4)
    excess = normal.filter(pl.col("latitude").is_in([47.0, 82.0]))["difference"]
    assert excess.to_list() == pytest.approx([-5.005, -5.843], abs=0.03)
    line = {
        "latitude": [47, 47.5],
        "longitude": [0, 0],
        "height": [780, 820],
        "free_air_anomaly": [20, 30],
    }
    marks = gp.levelling(line, method="approximate", **report).marks
    assert marks["vignal_mm"][1] == pytest.approx(anomaly["40 m"][24])
    assert marks["helmert_mm"][1] == pytest.approx(plate["40 m"][79] - anomaly["800 m"][9])
