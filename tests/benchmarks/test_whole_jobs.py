"""Whole processes, scaling with threads and with size, and the cost of sigmas."""

import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import xarray as xr

import geoplumb as gp
from geoplumb._field.integration import Integral
from geoplumb._field.synthesis import ModelField
from geoplumb._geodesy.constants import plate_gradient
from geoplumb._geodesy.grid import Grid
from geoplumb._geodesy.lattice import Lattice
from geoplumb._geodesy.places import Places
from geoplumb._terrain import dem_heights, load_dem, smoothed
from synthetic import earth, places, rms, scattered, survey

# A process inherits the peak memory of its parent, so a small one starts the job.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6 * 1.024)"""


def process(note, case, *arguments, rounds=1):
    """Notes the time and the peak memory of a command."""
    runs = []
    for _ in range(rounds):
        start = time.perf_counter()
        command = [
            sys.executable,
            "-S",
            "-c",
            MEASURE,
            sys.executable,
            "-m",
            "geoplumb",
            *map(str, arguments),
        ]
        done = subprocess.run(
            command, check=True, stdout=subprocess.PIPE, env=os.environ | {"GEOPLUMB_THREADS": "2"}
        )
        runs.append((time.perf_counter() - start, float(done.stdout)))
    note(f"{case}, {min(runs)[1]:.2f} GB", min(runs)[0])


def test_auvergne(note, data, tmp_path):
    folder = data / "auvergne"
    job = "geoid", folder / "anomaly.csv", "--model", data / "models/EGM2008_360.gfc"
    process(
        note,
        "Process: Auvergne at the control",
        *job,
        "--at",
        folder / "control.csv",
        "-o",
        tmp_path / "n.csv",
        rounds=3,
    )
    grid = "--dem", folder / "dem.csv", "--region", "1.5/4.5/45/47", "--spacing", "1m"
    process(
        note,
        "Process: Auvergne at 1′ with DEM and sigmas",
        *job,
        *grid,
        "-o",
        tmp_path / "n.tif",
        rounds=2,
    )
    assert gp.validate(tmp_path / "n.tif", tmp_path / "n.csv").statistics["std"] < 0.05


@pytest.mark.parametrize("name", ["__version__", "GravityField"])
def test_import(race, name):
    def importing(names):
        return lambda: subprocess.run([sys.executable, "-c", f"import {names}"]).returncode

    found = race(
        f"Process: import geoplumb, and use {name}",
        geoplumb=importing(f"geoplumb; geoplumb.{name}"),
        peer=("polars, numpy", importing("polars, numpy")),
    )
    assert found == {"geoplumb": 0, "peer": 0}


@pytest.mark.parametrize("case", ["Stokes at 20,000 stations", "Degree 2190 at 1,000 points"])
def test_threads(race, case):
    random = np.random.default_rng(0)
    if "Stokes" in case:
        grid = Grid(
            Lattice(40, 0, 1 / 60, 1 / 60, 600, 600), {"anomaly": random.normal(size=(600, 600))}
        )
        job, arguments = (
            Integral(gp.stokes_kernel("tapered", 1), 1 / 60),
            (grid, places(*random.uniform([[42], [2]], [[48], [8]], (2, 20_000)))),
        )
    else:
        job, arguments = (
            ModelField.of(earth(2190)).height_anomaly,
            (places(*random.uniform(-90, 90, (2, 1000))),),
        )

    def on(count):
        gp.set_threads(count)
        return job(*arguments)

    found = race(case, geoplumb=lambda: on(2), peer=("one thread", lambda: on(1)))
    assert np.array_equal(found["geoplumb"], found["peer"])


def test_sigmas_on_a_grid(race):
    field = gp.GravityField(
        survey(earth(1080), (0, 10, 40, 48), 100_000), earth(1080).truncated(360)
    )
    job, lattice = field._geoid_job("grid", None, None), Lattice.over((1.5, 8.5, 41, 47), "1m")
    nodes, prepared = Places.on(lattice), job.source.prepare(lattice.region, 1)

    def values():
        integral = Integral(job.scheme.kernel, prepared.plan.cell)(prepared.grid, nodes)
        return integral, prepared.reduction.model.height_anomaly(nodes)

    found = race(
        "Sigmas of a 361 × 421 grid, once gridded",
        geoplumb=lambda: job._variances(prepared, nodes, None),
        peer=("its values", values),
    )
    assert found["geoplumb"]["noise"].min() > 0


def rough_terrain(rows, columns):
    """Heights whose amplitude falls as 1/k², with the slopes of a mountainous country."""
    white = np.random.default_rng(0).standard_normal((rows, columns), dtype=np.float32)
    waves = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns)).astype(np.float32)
    heights = np.fft.irfft2(np.fft.rfft2(white) / (waves + 0.003) ** 2, (rows, columns))
    return np.abs(heights * (500 / heights.std())).astype(np.float32)


@pytest.mark.parametrize("share", [0.1, 1])
def test_national_job(note, tmp_path, share):
    """Two million points, degree 2190 and a 15″ DEM, to a 1′ geoid of 20° × 30° with sigmas."""
    width, height = (round(side * share**0.5 * 4) / 4 for side in (30, 20))
    latitude, longitude = (
        34 + np.arange((height + 2) * 240 + 1) / 240,
        -1 + np.arange((width + 2) * 240 + 1) / 240,
    )
    dem = xr.DataArray(
        rough_terrain(len(latitude), len(longitude)),
        {"latitude": latitude, "longitude": longitude},
        name="height",
    )
    gp.write_grid(dem, tmp_path / "dem.tif")
    # Like the Earth's, the high degrees stay moderate where the ellipsoid lies inside the sphere.
    model, damping = earth(2190), 0.998 ** np.maximum(np.arange(2191) - 20, 0)[:, None]
    model = replace(model, cosine=model.cosine * damping, sine=model.sine * damping)
    points = scattered((0, width, 35, 35 + height), round(2e6 * share)).drop("name")
    heights, where = load_dem(dem), (points["latitude"].to_numpy(), points["longitude"].to_numpy())
    ground = dem_heights(heights, *where)
    anomaly = ModelField.of(model).anomaly(places(*where, ground))
    anomaly += plate_gradient() * (ground - dem_heights(smoothed(heights, 18_000), *where))
    anomaly += np.random.default_rng(1).normal(size=len(ground))
    points.with_columns(height=ground, free_air_anomaly=anomaly, sigma=1.0).write_csv(
        tmp_path / "gravity.csv", float_precision=5
    )
    n, m = np.tril_indices(2191)
    with (tmp_path / "model.gfc").open("w") as file:
        file.write(
            f"earth_gravity_constant {model.gm}\nradius {model.radius}\n"
            "max_degree 2190\nerrors no\nend_of_head\n"
        )
        file.flush()
        rows = pl.DataFrame(
            {"key": "gfc", "n": n, "m": m, "c": model.cosine[n, m], "s": model.sine[n, m]}
        )
        rows.write_csv(file, separator=" ", include_header=False, float_scientific=True)
    process(
        note,
        f"Process: national job, {points.height:,} points, {height:g}° × {width:g}°",
        *(
            "geoid",
            tmp_path / "gravity.csv",
            "--model",
            tmp_path / "model.gfc",
            "--dem",
            tmp_path / "dem.tif",
        ),
        *(
            "--region",
            f"0/{width}/35/{35 + height}",
            "--spacing",
            "1m",
            "-o",
            tmp_path / "geoid.nc",
        ),
    )
    geoid = gp.read_grid(tmp_path / "geoid.nc")
    alone = gp.model_values_grid(model, (0, width, 35, 35 + height), "1m")["height_anomaly"].values
    assert np.isfinite(geoid["sigma_geoid_height"].values).all()
    assert rms(geoid["height_anomaly"].values - alone) < 1
