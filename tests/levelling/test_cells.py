import io

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoplumb as gp
from reference.levelling import G, cell_corrections, radii

SYSTEMS = ("helmert", "vignal", "dynamic")


def metres_per_degree(latitude):
    meridian, prime_vertical = radii(latitude)
    return np.radians([meridian, prime_vertical * np.cos(np.radians(latitude))])


def surfaces(order, seed):
    """Of anomaly and of height, by powers of metres north and east."""
    rng, powers = np.random.default_rng(seed), list(np.ndindex(order + 1, order + 1))
    anomaly, height = (
        {k: rng.normal(0, size) / 6e4 ** sum(k) for k in powers} for size in (20, 150)
    )
    return anomaly, height | {(0, 0): 1200.0}


def points_on(fields, centre, north, east):
    anomaly, height = (sum(c * north**k * east**m for (k, m), c in f.items()) for f in fields)
    scale = metres_per_degree(centre[0])
    longitude = (centre[1] + east / scale[1] + 180) % 360 - 180
    position = {"latitude": centre[0] + north / scale[0], "longitude": longitude}
    return pl.DataFrame({**position, "free_air_anomaly": anomaly, "height": height})


def survey_of(fields, centre, count=300):
    offsets = np.random.default_rng(0).uniform(-0.5, 0.5, (count, 2)) * metres_per_degree(centre[0])
    return points_on(fields, centre, *offsets.T)


def around(centre):
    return centre[1] - 0.5, centre[1] + 0.5, centre[0] - 0.5, centre[0] + 0.5


@pytest.mark.parametrize(
    ("centre", "order"), [((50.5, -100.5), 3), ((-20.0, 180.0), 5), ((70.5, 0.5), 1)]
)
def test_the_integral_equals_the_sum_over_short_sections(centre, order):
    fields, report = surfaces(order, 1), {"normal_gravity": "grs67", "legacy": "uscgs"}
    result = gp.survey_corrections(survey_of(fields, centre), around(centre), order=order, **report)
    length = result.cells["length_km"][0]
    s = np.linspace(0, 1000 * length, 2000)
    for row in result.azimuths[::7].iter_rows(named=True):
        angle = np.radians(row["azimuth"])
        line = points_on(fields, centre, s * np.cos(angle), s * np.sin(angle))
        marks = gp.levelling(line, **report).marks
        assert marks["distance_km"][-1] == pytest.approx(length, rel=3e-3)
        for system in SYSTEMS:
            assert row[f"{system}_mm_per_km"] == pytest.approx(
                marks[f"{system}_mm"][-1] / length, abs=1e-6
            )


@given(st.integers(0, 1000), st.integers(1, 6), st.floats(-60, 60))
def test_the_core_matches_the_reference(seed, order, latitude):
    fields, centre = surfaces(order, seed), (latitude, 30.0)
    options = {"order": order, "azimuths": 12, "length_km": 25, "reference_gravity": G}
    result = gp.survey_corrections(survey_of(fields, centre), around(centre), **options)
    expected = np.array([cell_corrections(*fields, a, 25_000) for a in range(0, 360, 30)])
    found = result.azimuths.select("helmert_mm_per_km", "vignal_mm_per_km").to_numpy()
    assert found == pytest.approx(expected, abs=1e-7)


def test_on_a_slope_the_largest_correction_is_uphill():
    fields = {(0, 0): 30.0}, {(0, 0): 1000.0, (1, 0): 0.001, (0, 1): -0.001}
    (cell,) = gp.survey_corrections(survey_of(fields, (10.5, 20.5))).cells.iter_rows(named=True)
    expected = 0.2238 * (1000 + 20 * np.sqrt(2)) * np.sqrt(2) / 980.62
    assert (cell["max_helmert_mm_per_km"], cell["azimuth_helmert"]) == pytest.approx(
        (expected, 315), rel=1e-5
    )
    assert (cell["significant_helmert"], cell["significant_vignal"]) == (True, False)
    assert (cell["height"], cell["free_air_anomaly"], cell["points"]) == pytest.approx(
        (1000, 30, 300)
    )


def test_each_check_gives_its_status():
    fields, north, east = surfaces(2, 0), pl.col("latitude") > 0.5, pl.col("longitude") % 1 > 0.5
    noise, road = np.random.default_rng(0).normal(0, 100, 300), np.linspace(-5e4, 5e4, 40)
    cells = [
        survey_of(fields, (0.5, 0.5), 100),
        survey_of(fields, (0.5, 1.5), 23),
        survey_of(fields, (0.5, 2.5)).filter(~(north & east)),
        points_on(fields, (0.5, 3.5), np.tile(road, 2), np.append(road, -road)),
        survey_of(fields, (0.5, 4.5)).with_columns(pl.col("height") + noise),
    ]
    result = gp.survey_corrections(pl.concat(cells), "0/6/0/1").cells
    failed = ["too few points", "an empty quadrant", "points badly spread"]
    assert result["status"].to_list() == ["ok", *failed, "too rough", "too few points"]
    assert result["significant_helmert"].is_null().to_list() == [
        False,
        True,
        True,
        True,
        False,
        True,
    ]
    assert result["roughness_height"][4] == pytest.approx((100 / 3) ** 2, rel=0.15)


def test_bad_input_is_named():
    survey = survey_of(surfaces(1, 0), (60.5, 0.5))
    with pytest.raises(gp.InputError, match="no gravity lies in the region"):
        gp.survey_corrections(survey, "10/11/0/1")
    with pytest.raises(gp.InputError, match="no heights"):
        gp.survey_corrections(survey.drop("height"))
    with pytest.warns(gp.GeoplumbWarning, match="extrapolated"):
        gp.survey_corrections(survey, length_km=40)


def test_a_lattice_of_anomalies_takes_its_heights_from_a_dem(data):
    gravity, dem = gp.read_grid(data / "auvergne/anomaly.csv"), data / "auvergne/dem.csv"
    cells = gp.survey_corrections(gravity, "2/4/45/46", "30m", dem=dem).cells
    assert cells["points"].to_list() == [625] * 8
    assert cells["height"].is_between(300, 1400).all()


def test_new_mexico_through_the_command(data, command, tmp_path):
    cells, roses, image = (tmp_path / x for x in ("cells.csv", "roses.png", "map.png"))
    run = command(
        "survey-corrections",
        data / "new-mexico/gravity.csv",
        "--region",
        "-108/-105/32/35",
        "--spacing",
        "30m",
        "--cells",
        cells,
        "--roses",
        roses,
        "--plot",
        image,
    )
    assert run.code == 0 and pl.read_csv(io.StringIO(run.out)).height == 36 * 72
    counts = pl.read_csv(cells).select(pl.col("^significant.*$").sum(), pl.col("height").count())
    assert counts.row(0) == (20, 16, 16, 20)
    assert min(roses.stat().st_size, image.stat().st_size) > 10_000


@pytest.mark.parametrize("alike", [True, False])
def test_weighted_surfaces_match_numpy(alike):
    rng, survey = np.random.default_rng(4), survey_of(surfaces(5, 2), (0.5, 0.5))
    sigmas = {"free_air_anomaly": rng.uniform(0.1, 3, 300), "height": rng.uniform(1, 9, 300)}
    if alike:
        sigmas["height"] = 3 * sigmas["free_air_anomaly"]
    cell = gp.survey_corrections(
        survey.with_columns(**{f"sigma_{k}": x for k, x in sigmas.items()})
    ).cells
    design = np.polynomial.polynomial.polyvander2d(
        *(survey.select("latitude", "longitude").to_numpy().T - 0.5), (3, 3)
    )
    for (name, sigma), roughness in zip(sigmas.items(), ("anomaly", "height"), strict=True):
        fitted, (squares,), *_ = np.linalg.lstsq(design / sigma[:, None], survey[name] / sigma)
        assert cell.select(name, f"roughness_{roughness}").row(0) == pytest.approx(
            (fitted[0], squares / 284)
        )
