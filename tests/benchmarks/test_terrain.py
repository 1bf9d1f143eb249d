"""Terrain effects and plumb lines beside harmonica's prisms and the plain-Python references."""

import polars as pl
import pytest

import geoplumb as gp
from geoplumb._terrain import Masses, dem_heights, load_dem, residual_effect, smoothed
from reference.plumbline import survey, zones
from reference.terrain import formula_dem, harmonica_gravity, hills, prism_sum, rms, scattered

pytestmark = pytest.mark.filterwarnings("ignore::geoplumb.GeoplumbWarning")

POSITION = ("latitude", "longitude", "height")

THREADS = 2
"""harmonica is timed on one thread, and credited with a perfect gain from the second."""


def ready(function):
    """`function`, compiled by a first call."""
    function()
    return function


def on_ground(dem, count, spread):
    latitude, longitude = scattered(count, spread=spread)
    return pl.DataFrame([latitude, longitude, dem_heights(dem, latitude, longitude)], POSITION)


@pytest.fixture(scope="module")
def mountains():
    """A 3″ DEM, and 10,000 stations at least 25 km inside it."""
    dem = formula_dem(hills, step=(1 / 1200, 1 / 1200), half=(560, 700))
    return dem, on_ground(dem, 10_000, 0.22)


@pytest.mark.parametrize("method", ["surface", "prisms"])
def test_new_mexico(race, data, method):
    """geoplumb gives three components, the potential and the terrain correction."""
    dem = load_dem(data / "new-mexico/dem.gri")
    stations = gp.read_table(data / "new-mexico/gravity.csv")
    sample = stations.select(POSITION).gather_every(40)
    results = race(
        f"Terrain effects, 2,920 stations, 30″, 50 km, {method}",
        geoplumb=lambda: gp.terrain_effects(dem, stations, method=method, planar=True),
        python=(lambda: prism_sum(dem, *sample.row(0), 50e3), 2920),
        peer=("harmonica, gravity only", ready(harmonica_gravity(dem, sample, 50e3)), 40 / THREADS),
    )
    found = results["geoplumb"]["terrain_gravity"].gather_every(40)
    print(method, rms(found - results["peer"][:, 0]))
    if method == "prisms":
        assert rms(found - results["peer"][:, 0]) < 0.1
        assert found[0] == pytest.approx(results["python"][0], abs=0.1)


def test_residual_terrain(race):
    dem = formula_dem(lambda n, e: hills(n / 5, e / 5), step=(1 / 240, 1 / 240), half=(500, 700))
    masses = Masses(dem, radius=50e3, taper=0.5, base=smoothed(dem, 50e3))
    points = on_ground(dem, 100_000, 1.5).to_numpy().T
    results = race(
        "Residual terrain, 100,000 points, 15″, 50 km",
        geoplumb=lambda: residual_effect(masses, *points, quantities=["gravity"]),
    )
    assert 5 < rms(results["geoplumb"].gravity) < 30


def test_plumb_lines_by_density(race, mountains):
    dem, stations = mountains
    ends = pl.concat([stations.head(1).with_columns(height=0.0), stations.head(1)])
    results = race(
        "Plumb lines by density, 10,000 stations, 3″, 25 km",
        geoplumb=lambda: gp.plumbline(dem, stations),
        peer=(
            "harmonica",
            ready(harmonica_gravity(dem, ends, 25e3, ("g_n", "g_e"))),
            10_000 / THREADS,
        ),
    )
    below, above = results["peer"]
    found = results["geoplumb"].select("delta_xi_terrain", "delta_eta_terrain").row(0)
    assert found == pytest.approx(0.2104 * (above - below), abs=0.3)


def test_plumb_lines_as_published(race, mountains):
    dem, stations = mountains
    gravity = survey(dem, 4000, 10e3, spread=0.45)
    rows, points = dem.values.tolist(), gravity.rows()
    results = race(
        "Plumb lines by Stokes-Molodensky, 10,000 stations",
        geoplumb=lambda: gp.plumbline(dem, stations, gravity=gravity, method="stokes-molodensky"),
        python=(lambda: zones(dem, rows, points, *stations.row(0)), 10_000),
    )
    found = results["geoplumb"].select("delta_xi_innermost", "delta_eta_innermost").row(0)
    assert found == pytest.approx(results["python"][:2], rel=1e-2)
