"""The errors of the zone methods, and their sigmas. `pytest -s` prints the figures."""

import numpy as np
import polars as pl
import pytest

import geoplumb as gp

PLACE = "latitude", "longitude"
GEOID = {
    "zones": "zones",
    "grid": "grid",
    "no truncation term": gp.GeoidZones(truncation_term=False),
    "inner=240": gp.GeoidZones(inner=240),
    "outer_block=5": gp.GeoidZones(outer_block=5),
}
DEFLECTIONS = {"grid": "grid", "zones": "zones", "block=5": gp.DeflectionZones(block=5)}


def rms(values):
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))


def geoid_errors(field, stations, wanted, column, size):
    """For each method the `size` of its errors in cm, and that over the rms of the sigmas."""
    found, results = {}, {name: field.geoid(stations, method=x) for name, x in GEOID.items()}
    for name, result in results.items():
        error = 100 * size((result[column] - wanted).to_numpy())
        apart = 100 * size((result[column] - results["grid"][column]).to_numpy())
        found[name] = error, error / rms(100 * result[f"sigma_{column}"])
        print(f"{name}: {error:.1f} cm, ratio {found[name][1]:.2f}, {apart:.1f} cm from the grid's")
    return found


def deflection_errors(field, truth, method):
    """The rms errors of xi and eta, and those over the rms sigmas."""
    result = field.deflections(truth.select(*PLACE, "height"), method=DEFLECTIONS[method])
    errors = np.array([rms(result[name] - truth[name]) for name in ("xi", "eta")])
    ratios = errors / [rms(result[f"sigma_{name}"]) for name in ("xi", "eta")]
    print(f"{method}: {errors.round(2)} arcseconds, ratios {ratios.round(2)}")
    return errors, ratios


def believable(ratios):
    return np.all((np.asarray(ratios) > 0.5) & (np.asarray(ratios) < 2))


@pytest.fixture(scope="module")
def egm2008(data):
    return gp.read_model(data / "models/EGM2008_360.gfc")


@pytest.mark.parametrize("gravity", ["anomaly_grid.csv", "gravity.csv"])
def test_synthetic_earth(data, gravity):
    folder = data / "synthetic-earth"
    truth = pl.read_csv(folder / "truth.csv").with_columns(height=0.0)
    field = gp.GravityField(folder / gravity, folder / "model.gfc")
    found = geoid_errors(field, truth.select(PLACE), truth["geoid_height"], "geoid_height", rms)
    assert found["outer_block=5"][0] < 3
    assert found["inner=240"][0] < found["zones"][0] < 8
    assert found["zones"][0] < found["no truncation term"][0] < 10
    assert believable([found["zones"][1], found["no truncation term"][1]])
    deflection_errors(field, truth, "grid")
    for method, limit in [("zones", 1.7), ("block=5", 0.55)]:
        errors, ratios = deflection_errors(field, truth, method)
        assert errors.max() < limit
        assert believable(ratios)
    alone = gp.GravityField(folder / gravity)
    errors, ratios = deflection_errors(alone, truth, "zones")
    assert errors.max() < 1.8
    # The far zone is nearly the same at all these stations: one draw, which may well be small.
    assert ratios.max() < 2
    assert deflection_errors(alone, truth, "block=5")[0].max() < 1


def test_auvergne(data, egm2008):
    folder = data / "auvergne"
    control = pl.read_csv(folder / "control.csv")
    field = gp.GravityField(folder / "anomaly.csv", egm2008, dem=folder / "dem.csv")
    wanted = control["geoid_height"]
    found = geoid_errors(field, control.select(PLACE), wanted, "height_anomaly", np.std)
    assert found["zones"][0] < 10
    assert found["inner=240"][0] < 5.5
    assert believable(found["zones"][1])


@pytest.mark.filterwarnings("ignore:the heights of")
def test_new_mexico(data, egm2008):
    folder = data / "new-mexico"
    control, observed = (pl.read_csv(folder / f"{x}.csv") for x in ("control", "deflections"))
    field = gp.GravityField(folder / "gravity.csv", egm2008, dem=folder / "dem.gri")
    stations, wanted = control.select(*PLACE, "height"), control["height_anomaly"]
    assert geoid_errors(field, stations, wanted, "height_anomaly", np.std)["zones"][0] < 5.5
    deflection_errors(field, observed, "grid")
    alone = gp.GravityField(folder / "gravity.csv", dem=folder / "dem.gri")
    for source, limit in [(field, 1.7), (alone, 2.1)]:
        errors, ratios = deflection_errors(source, observed, "zones")
        assert errors.max() < limit
        assert believable(ratios)
        assert deflection_errors(source, observed, "block=5")[0].max() < errors.max()


def test_without_a_model_the_sigmas_hold_the_far_zone_anywhere_on_earth(data):
    model = gp.read_model(data / "models/EGM2008_360.gfc", max_degree=180)
    errors, sigmas = [], []
    for k in range(24):
        north, east = np.degrees(np.arcsin(0.9 * (k - 11.5) / 12)), 137.5 * k % 360
        half = 4.2 / np.cos(np.radians(abs(north) + 3))
        region = east - half, east + half, north - 4.2, north + 4.2
        grid = gp.model_values_grid(model, region, "10m")["gravity_anomaly"]
        truth = gp.model_values(model, {"latitude": [north], "longitude": [east]})
        field = gp.GravityField(grid.rename("free_air_anomaly"))
        result = field.deflections(truth.select(PLACE), method="zones")
        errors += [result[name][0] - truth[name][0] for name in ("xi", "eta")]
        sigmas += [result[f"sigma_{name}"][0] for name in ("xi", "eta")]
    print(f"{rms(errors):.2f} arcseconds, errors over sigmas {rms(np.divide(errors, sigmas)):.2f}")
    assert 0.7 < rms(np.divide(errors, sigmas)) < 1.4
