"""Synthetic fields with a known truth, anywhere on the Earth."""

from functools import cache

import numpy as np
import polars as pl

import geoplumb as gp
from geoplumb._geodesy.ellipsoid import GRS80
from geoplumb._geodesy.places import Places


def rms(values):
    return float(np.sqrt(np.mean(np.asarray(values, dtype=float) ** 2)))


def places(latitude, longitude, height=0.0):
    return Places(
        *(np.array(x, dtype=float) for x in np.broadcast_arrays(latitude, longitude, height))
    )


@cache
def earth(degree, seed=0):
    """The normal field and a random disturbance that follows Kaula's rule."""
    size = degree + 1
    cosine, sine = np.tril(np.random.default_rng(seed).normal(size=(2, size, size))) * 1e-5
    spectrum = np.append([0, 0], 1 / np.arange(2, size) ** 2)[:, None]
    cosine, sine = cosine * spectrum, sine * spectrum * (np.arange(size) > 0)
    cosine[:21, 0] += GRS80.zonal_coefficients()[:size]
    return gp.GlobalModel("synthetic", GRS80.gm, GRS80.semimajor_axis, "tide_free", cosine, sine)


def scattered(region, count, seed=0):
    """Named points in west, east, south, north, with longitudes from -180 to 180."""
    random, (west, east, south, north) = np.random.default_rng(seed), region
    return pl.DataFrame(
        {
            "name": [f"P{k}" for k in range(count)],
            "latitude": random.uniform(south, north, count),
            "longitude": (random.uniform(west, east, count) + 180) % 360 - 180,
        }
    )


def survey(model, region, count, noise=1.0, seed=1):
    points = scattered(region, count, seed)
    errors = np.random.default_rng(seed + 1).normal(0, noise, count)
    anomaly = gp.model_values(model, points)["gravity_anomaly"] + errors
    return points.with_columns(free_air_anomaly=anomaly, sigma=noise)


def anomaly_grid(model, region, spacing):
    return gp.model_values_grid(model, region, spacing)["gravity_anomaly"].rename(
        "free_air_anomaly"
    )
