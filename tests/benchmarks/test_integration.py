"""Stokes's and Vening Meinesz's integrals on a 1′ grid, with a modified kernel on a 1° cap."""

import math
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

import geoplumb as gp
from geoplumb._field.budget import stokes_factor
from geoplumb._field.integration import Integral
from geoplumb._field.kernels import haversine
from geoplumb._field.survey import Survey
from geoplumb._geodesy.grid import Grid
from geoplumb._geodesy.lattice import Lattice
from geoplumb._geodesy.places import Places
from reference import gridding, integration
from synthetic import places, rms

STEP, KERNEL = 1 / 60, gp.stokes_kernel("tapered", 1)
LATTICE, RIM = Lattice(40, 0, STEP, STEP, 600, 600), float(haversine(math.radians(1)))
NORTH, EAST, AREA = (
    np.radians(LATTICE.latitudes),
    np.radians(LATTICE.longitudes),
    math.radians(STEP) ** 2,
)
VALUES = 30 * np.sin(900 * NORTH[:, None] + 1) * np.cos(500 * EAST)
GRID = Grid(LATTICE, {"anomaly": VALUES})
STATIONS = places(*np.random.default_rng(0).uniform([[42], [2]], [[48], [8]], (2, 1000)))

# The peers get the modification as the shortest polynomial that does: five terms.
SERIES = np.polynomial.Chebyshev(KERNEL._modification[:5], [0, KERNEL._edge])
POLYNOMIAL = SERIES.convert(kind=np.polynomial.Polynomial).coef[::-1]


def numpy_kernel(t, slope=False):
    s = np.sqrt(t)
    logarithm, cosine = np.log(s + t), 1 - 2 * t
    if slope:
        value = 10 - (0.5 + 3 * t + 1.5 * cosine * (s + 2 * t) / (1 + s)) / (s * t) + 6 * logarithm
        return np.where(t < RIM, value - np.polyval(np.polyder(POLYNOMIAL), t), 0)
    value = 1 / s - 6 * s + 1 - cosine * (5 + 3 * logarithm)
    return np.where(t < RIM, value - np.polyval(POLYNOMIAL, t), 0)


def numpy_station(latitude, longitude, slope):
    """Each station's box of cells is one array, which fits the processor's cache."""
    i, j = round((latitude - NORTH[0]) / math.radians(STEP)), round(longitude / math.radians(STEP))
    half = math.ceil(60 / math.cos(latitude))
    north, east = NORTH[i - 60 : i + 61, None], EAST[j - half : j + half + 1] - longitude
    across = np.cos(north) * np.sin(east / 2) ** 2
    t = np.sin((north - latitude) / 2) ** 2 + math.cos(latitude) * across
    values = (VALUES[i - 60 : i + 61, j - half : j + half + 1] - VALUES[i, j]) * np.cos(north)
    terms = numpy_kernel(t, slope) * values
    if not slope:
        return [AREA * terms.sum() + WHOLE_CAP * VALUES[i, j]]
    northward = np.sin(north - latitude) / 2 + math.sin(latitude) * across
    return [AREA * (terms * northward).sum(), AREA / 2 * np.cos(north[:, 0]) @ terms @ np.sin(east)]


WHOLE_CAP = -2 * np.pi * KERNEL.truncation_coefficients(0)[0]


@pytest.mark.parametrize("slope", [False, True])
def test_stations(race, vector_path, slope):
    if vector_path == "scalar":
        pytest.skip("no vector path")
    stations, rows = np.column_stack([STATIONS.latitude, STATIONS.longitude]), VALUES.tolist()
    found = race(
        f"{'Vening Meinesz' if slope else 'Stokes'} at 1,000 stations, {vector_path}",
        geoplumb=lambda: Integral(KERNEL, STEP, slope=slope)(GRID, STATIONS)[0].T,
        python=(
            lambda: [
                integration.integral(KERNEL, LATTICE, rows, STEP, *x, slope) for x in stations[:4]
            ],
            250,
        ),
        peer=("NumPy", lambda: [numpy_station(*x, slope) for x in np.radians(stations)]),
    )
    size = rms(found["geoplumb"])
    assert rms(found["geoplumb"][:4] - found["python"]) < 1e-4 * size
    # NumPy's sum has no proper inner zone.
    assert np.median(np.abs(found["geoplumb"] - found["peer"])) < 0.15 * size


def scipy_grid():
    length = scipy.fft.next_fast_len(700, real=True)
    spectra = scipy.fft.rfft(VALUES * np.cos(NORTH)[:, None], length, workers=2)
    sums = np.empty_like(spectra)
    for i, latitude in enumerate(NORTH):
        rows, half = slice(max(i - 60, 0), i + 61), math.ceil(60 / math.cos(latitude))
        north = NORTH[rows, None]
        t = (
            np.sin((north - latitude) / 2) ** 2
            + math.cos(latitude) * np.cos(north) * np.sin(EAST[: half + 1] / 2) ** 2
        )
        t[i - rows.start, 0] = AREA * math.cos(latitude) / (4 * math.pi) / 4
        weights = np.zeros((len(north), length))
        weights[:, : half + 1] = numpy_kernel(t)
        weights[:, -half:] = weights[:, half:0:-1]
        sums[i] = (scipy.fft.rfft(weights, workers=2).real * spectra[rows]).sum(axis=0)
    return AREA * scipy.fft.irfft(sums, length, workers=2)[:, :600].ravel()


def test_grid(race):
    nodes, rows = Places.on(LATTICE), VALUES.tolist()
    found = race(
        "Stokes on a 600 × 600 grid",
        geoplumb=lambda: Integral(KERNEL, STEP)(GRID, nodes)[0, 0],
        python=(lambda: integration.integral(KERNEL, LATTICE, rows, STEP, 45, 5), len(nodes)),
        peer=("scipy.fft", scipy_grid),
    )
    assert found["geoplumb"][300 * 601] == pytest.approx(
        found["python"][0], abs=1e-4 * rms(found["peer"])
    )
    # The peer's innermost cell is a rough guess.
    assert rms(found["geoplumb"] - found["peer"]) < 0.03 * rms(found["peer"])


def test_geoidlab(race, tmp_path):
    if "GEOIDLAB_PYTHON" not in os.environ:
        pytest.skip("GEOIDLAB_PYTHON does not name an interpreter that has geoidlab")
    np.savez(
        tmp_path / "in.npz", latitude=LATTICE.latitudes, longitude=LATTICE.longitudes, values=VALUES
    )
    script = Path(__file__).with_name("run_geoidlab.py")
    subprocess.run(
        [os.environ["GEOIDLAB_PYTHON"], script, tmp_path], check=True, capture_output=True
    )
    theirs = np.load(tmp_path / "out.npz")
    nodes = Places.on(
        Lattice(theirs["south"].item(), theirs["west"].item(), STEP, STEP, *theirs["heights"].shape)
    )
    integral = Integral(gp.stokes_kernel("meissl", 1), STEP)
    found = race(
        "Stokes on a {} × {} grid".format(*nodes.lattice.shape),
        geoplumb=lambda: integral(GRID, nodes)[0, 0] * stokes_factor(nodes.latitude, False),
        peer=("geoidlab", theirs["seconds"].item()),
    )
    # It is no numerical reference; this shows only that both did the same job.
    assert np.corrcoef(found["geoplumb"], theirs["heights"].ravel())[0, 1] > 0.95


def test_rings(race):
    latitude, longitude = np.random.default_rng(1).uniform([[40], [0]], [[50], [10]], (2, 100_000))
    values = 30 * np.sin(9 * latitude) * np.cos(5 * longitude)
    points, rings, kernel = (
        Survey(latitude, longitude, 0 * values, values, 0 * values),
        gp.Rings(centres_only=True),
        gp.stokes_kernel("stokes", 1),
    )
    buckets = gridding.in_buckets(
        zip(
            np.radians(latitude).tolist(),
            np.radians(longitude).tolist(),
            values.tolist(),
            strict=True,
        )
    )
    radii, stations = (
        np.radians(rings.radii(1)).tolist(),
        np.radians([STATIONS.latitude, STATIONS.longitude]).T[:4],
    )
    weights = rings._divide(kernel)[1]
    shares = [weights[0], *weights[6:7], *weights[18::36]]
    found = race(
        "Rings at 1,000 stations, 100,000 points",
        geoplumb=lambda: rings._sums(points, kernel, STATIONS)[0],
        python=(lambda: [gridding.ring_sum(buckets, x, radii, shares) for x in stations], 250),
    )
    assert found["geoplumb"][:4] == pytest.approx(
        found["python"] * stokes_factor(STATIONS.latitude[:4], False)
    )
