import math
from dataclasses import replace

import numpy as np
import polars as pl
import pyharm
import pytest

import geoplumb as gp
from geoplumb import _core
from geoplumb._field.synthesis import ModelField
from geoplumb._geodesy.constants import ARCSECOND, MGAL
from geoplumb._geodesy.ellipsoid import GRS80
from reference import harmonics
from synthetic import earth, places, scattered

COLUMNS = ["height_anomaly", "gravity_anomaly", "gravity_disturbance", "xi", "eta"]


def geocentric(where):
    across, up = GRS80.meridian_plane(where.latitude, where.height)
    return np.arctan2(up, across), np.radians(where.longitude), np.hypot(across, up)


def test_the_icgem_service_is_matched(data):
    table = pl.read_csv(data / "models/EGM96-icgem-values.csv")
    found = gp.model_values(data / "models/EGM96.gfc", table.select("latitude", "longitude"))
    assert (found["height_anomaly"] - table["height_anomaly_ell"]).abs().max() < 1e-6
    assert (found["gravity_anomaly"] - table["gravity_anomaly_sa"]).abs().max() < 1e-6


def test_degree_2190_matches_pyharm_at_every_latitude(vector_path):
    field = ModelField.of(earth(2190))
    latitude = [-90, -89.999, -85, -68, -45, -1e-9, 0, 20, 56, 62, 68.4, 75, 80, 89.5, 90]
    where = places(latitude, np.linspace(-180, 350, 15), np.linspace(-100, 9000, 15))
    packed = [np.concatenate([x[m:, m] for m in range(2191)]) for x in (field.cosine, field.sine)]
    series = pyharm.shc.Shc.from_arrays(2190, *packed, field.gm, field.radius)
    points = pyharm.crd.PointSctr.from_arrays(*geocentric(where))
    gravity = GRS80.gravity(where.latitude, where.height) * MGAL
    north, west, up = pyharm.shs.point_grad1(points, series, 2190)
    dip = np.radians(where.latitude) - geocentric(where)[0]
    expected = {
        "height_anomaly": pyharm.shs.point(points, series, 2190) / gravity,
        "gravity_disturbance": -up / MGAL,
        "xi": -(north * np.cos(dip) - up * np.sin(dip)) / gravity / ARCSECOND,
        "eta": west / gravity / ARCSECOND,
    }
    found = field.quantities(where)
    for name, values in expected.items():
        # This model's high degrees grow a thousandfold toward the poles, so each point has its own
        # size. At a pole itself pyharm has no horizontal gradient.
        error = np.abs(found[name] - values) / np.maximum(np.abs(values), np.median(np.abs(values)))
        assert (error[1:-1] if name in ("xi", "eta") else error).max() < 1e-9, name
    assert field.height_anomaly(where) == pytest.approx(found["height_anomaly"], abs=1e-10)
    assert field.anomaly(where) == pytest.approx(found["gravity_anomaly"], abs=1e-7)


def test_the_reference_is_matched(vector_path):
    field, where = ModelField.of(earth(90)), places([-50, 3, 71], [200, -3, 40], [0, 4e5, 900])
    expected = [harmonics.potential(field, *x) for x in zip(*geocentric(where), strict=True)]
    found = field.height_anomaly(where) * GRS80.gravity(where.latitude, where.height) * MGAL
    assert found == pytest.approx(expected, rel=1e-12)


def test_deflections_are_the_slope_of_the_height_anomaly():
    field, step = ModelField.of(earth(90)), 1e-4
    found = field.quantities(places([-35], [150]))
    around = field.height_anomaly(
        places([-35 - step, -35 + step, -35, -35], [150, 150, 150 - step, 150 + step])
    )
    meridian, prime_vertical = GRS80.radii(-35)
    run = 2 * math.radians(step) * ARCSECOND
    assert found["xi"][0] == pytest.approx((around[0] - around[1]) / meridian / run, abs=0.01)
    assert found["eta"][0] == pytest.approx(
        (around[2] - around[3]) / prime_vertical / math.cos(math.radians(35)) / run, abs=1e-4
    )


@pytest.mark.parametrize("region", [(179, 181, -31, -30), (-20, 20, 89.7, 90)])
def test_many_points_are_interpolated_as_well_as_summed(region):
    model = earth(2190)
    heights = np.random.default_rng(0).uniform(-400, 5000, 6000)
    points = scattered(region, 6000).with_columns(ellipsoidal_height=heights)
    many, few = gp.model_values(model, points).head(20), gp.model_values(model, points.head(20))
    assert not many.equals(few)
    assert (many["height_anomaly"] - few["height_anomaly"]).abs().max() < 1e-4
    assert (many["gravity_anomaly"] - few["gravity_anomaly"]).abs().max() < 0.01


def test_a_grid_equals_its_nodes():
    grid = gp.model_values_grid(earth(90), "170/-170/-90/-80", 5, ellipsoidal_height=700)
    nodes = (
        grid.to_dataframe().reset_index()[["latitude", "longitude"]].assign(ellipsoidal_height=700)
    )
    points = gp.model_values(earth(90), nodes)
    for name in COLUMNS:
        assert grid[name].values.ravel() == pytest.approx(points[name].to_numpy(), abs=1e-9)


def test_the_models_own_gm_and_radius_count():
    model, points = earth(90), scattered((-180, 180, -90, 90), 9)
    factors = (1 / 1.01) ** np.arange(91)[:, None] / 0.98
    scaled = replace(
        model,
        gm=0.98 * model.gm,
        radius=1.01 * model.radius,
        cosine=model.cosine * factors,
        sine=model.sine * factors,
    )
    plain = gp.model_values(model, points)["height_anomaly"]
    assert (gp.model_values(scaled, points)["height_anomaly"] - plain).abs().max() < 1e-6
    lighter = model.cosine.copy()
    lighter[0, 0] = 3.986004415e14 / GRS80.gm
    shift = gp.model_values(replace(model, cosine=lighter), points)["height_anomaly"] - plain
    assert shift.to_numpy() == pytest.approx(-0.936, abs=0.003)


def test_a_station_without_its_height_gets_a_status():
    stations = {"latitude": [1, 2, 3], "longitude": [1, 2, 3], "ellipsoidal_height": [None, -20, 5]}
    found = gp.model_values(earth(90), stations)
    assert found["status"].to_list() == ["no ellipsoidal_height", "ok", "ok"]
    assert found["xi"].is_null().to_list() == [True, False, False]


def test_legendre_sums_and_interpolation_match_the_reference():
    random = np.random.default_rng(0)
    x, weights, series = (
        random.uniform(-1, 1, 11),
        random.normal(size=(2, 11)),
        random.normal(size=300),
    )
    table = np.array([harmonics.legendre(300, value) for value in x])
    assert _core.legendre_series(series, x) == pytest.approx(table @ series)
    assert _core.legendre_moments(weights, x, 300) == pytest.approx(weights @ table)
    grid, (rows, columns) = random.normal(size=(20, 30, 1)), random.uniform(5, 14, (2, 7))
    expected = [
        harmonics.interpolate(grid, *point, 12) for point in zip(rows, columns, strict=True)
    ]
    assert _core.interpolate(grid, rows, columns) == pytest.approx(np.array(expected))
    with pytest.raises(gp.InputError, match="edge"):
        _core.interpolate(grid, rows + 10, columns)
