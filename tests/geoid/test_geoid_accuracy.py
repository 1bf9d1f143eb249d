"""The default settings against known truths and real control. `pytest -s` prints the figures."""

import warnings

import numpy as np
import polars as pl
import pytest

import geoplumb as gp
from synthetic import rms


def show(label, value, unit="cm"):
    print(f"\n{label}: {value * (100 if unit == 'cm' else 1):.3f} {unit}", end="")
    return value


@pytest.fixture(scope="module")
def synthetic(data):
    folder = data / "synthetic-earth"
    points, model = gp.read_gravity(folder / "gravity.csv"), gp.read_model(folder / "model.gfc")
    sources = {
        "grid": folder / "anomaly_grid.csv",
        "points": points,
        "tenth": points.gather_every(10),
    }
    fields = {name: gp.GravityField(source, model) for name, source in sources.items()}
    return fields, gp.read_table(folder / "truth.csv")


@pytest.fixture(scope="module")
def egm2008(data):
    return gp.read_model(data / "models/EGM2008_360.gfc")


@pytest.fixture(scope="module")
def new_mexico(data, egm2008):
    with pytest.warns(gp.GeoplumbWarning, match="disagree grossly"):
        return gp.GravityField(
            data / "new-mexico/gravity.csv", egm2008, dem=data / "new-mexico/dem.gri"
        )


def spread(found, name, observed, terms=1):
    """The standard deviation of the residuals after a datum change of 1 or 4 parameters."""
    north, east = (
        np.radians(found["latitude"].to_numpy()),
        np.radians(found["longitude"].to_numpy()),
    )
    design = np.column_stack(
        [1 + 0 * north, np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )[:, :terms]
    residuals = (found[observed] - found[name]).to_numpy()
    return float(np.std(residuals - design @ np.linalg.lstsq(design, residuals)[0], ddof=1))


@pytest.mark.parametrize(("source", "limit"), [("grid", 0.012), ("points", 0.015), ("tenth", 0.06)])
def test_synthetic_heights_and_baselines_with_their_sigmas(synthetic, source, limit):
    field, truth = synthetic[0][source], synthetic[1]
    found = field.geoid(truth)
    error = (found["geoid_height"] - found["geoid_height_input"]).to_numpy()
    assert show(f"{source}: geoid", rms(error)) < limit
    assert 0.5 < show("  over sigma", rms(error) / rms(found["sigma_geoid_height"]), "") < 2
    first, second = np.triu_indices(truth.height, 1)
    lines = field.baselines(
        truth, {"from": truth["name"].gather(first), "to": truth["name"].gather(second)}
    )
    for label, chosen in (
        ("under 20 km", lines["distance_km"] < 20),
        ("all", lines["distance_km"] > 0),
    ):
        errors = (error[second] - error[first])[chosen.to_numpy()]
        ratio = rms(errors) / rms(lines["sigma_geoid_height_difference"].filter(chosen))
        assert 0.5 < show(f"  baselines, {label}, over sigma", ratio, "") < 2


@pytest.mark.parametrize(("source", "limit"), [("grid", 0.1), ("points", 0.25), ("tenth", 1.2)])
def test_synthetic_deflections_with_their_sigmas(synthetic, source, limit):
    found = synthetic[0][source].deflections(synthetic[1])
    for name in ("xi", "eta"):
        error = rms(found[name] - found[f"{name}_input"])
        assert show(f"{source}: {name}", error, "″") < limit
        assert 0.5 < show("  over sigma", error / rms(found[f"sigma_{name}"]), "") < 2


@pytest.mark.parametrize(
    "kernel", ["least-squares", "stokes", "meissl", "wong-gore", "tapered", "vanicek-kleusberg"]
)
def test_rings_agree_with_the_grid_and_each_kernel_knows_its_error(synthetic, kernel):
    field, truth = synthetic[0]["points"], synthetic[1]
    grid, ring = (field.geoid(truth, method=method, kernel=kernel) for method in ("grid", "ring"))
    assert (
        show(f"{kernel}: ring less grid", rms(ring["geoid_height"] - grid["geoid_height"])) < 0.03
    )
    for label, found in (("grid", grid), ("ring", ring)):
        error = show(
            f"  {label} less truth", rms(found["geoid_height"] - found["geoid_height_input"])
        )
        assert 0.5 < show("    over sigma", error / rms(found["sigma_geoid_height"]), "") < 2


def test_auvergne_without_terrain(data, egm2008):
    found = gp.GravityField(data / "auvergne/anomaly.csv", egm2008).geoid(
        data / "auvergne/control.csv"
    )
    assert show("auvergne", spread(found, "geoid_height", "geoid_height_input")) < 0.035
    show("  4 parameters", spread(found, "geoid_height", "geoid_height_input", 4))


@pytest.mark.parametrize("terrain", ["residual", "bouguer", "faye", "condensation"])
def test_auvergne_with_terrain(data, egm2008, terrain):
    field = gp.GravityField(
        data / "auvergne/anomaly.csv", egm2008, dem=data / "auvergne/dem.csv", terrain=terrain
    )
    found = field.geoid(data / "auvergne/control.csv")
    figures = [
        [
            show(
                f"auvergne, {terrain}, {name}, {terms}",
                spread(found, name, "geoid_height_input", terms),
            )
            for terms in (1, 4)
        ]
        for name in ("geoid_height", "height_anomaly")
    ]
    # The control does not say which surface it is of, and neither is the better one both ways.
    limits = (0.033, 0.026) if terrain == "residual" else (0.036, 0.030)
    assert (np.min(figures, axis=0) <= limits).all()


def test_new_mexico_heights(data, new_mexico):
    found = new_mexico.geoid(data / "new-mexico/control.csv")
    for name in ("height_anomaly", "geoid_height"):
        assert show(f"new-mexico, {name}", spread(found, name, f"{name}_input")) < 0.036
    show("  sigma", rms(found["sigma_geoid_height"]))


def test_new_mexico_deflections(data, new_mexico):
    observed = gp.read_table(data / "new-mexico/deflections.csv")
    fourth = pl.int_range(pl.len()) % 4 == 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GeoplumbWarning)
        tied = new_mexico.deflections(observed.filter(~fourth), control=observed.filter(fourth))
    found = new_mexico.deflections(observed)
    for name, limit in (("xi", 0.9), ("eta", 1.0)):
        assert (
            show(f"new-mexico, {name}", (found[name] - found[f"{name}_input"]).std(), "″") < limit
        )
        show("  sigma", rms(found[f"sigma_{name}"]), "″")
        assert (
            show("  rms with every fourth as control", rms(tied[name] - tied[f"{name}_input"]), "″")
            < limit
        )
