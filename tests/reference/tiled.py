"""A small synthetic country for the tests of tiles, and how two results are compared."""

import numpy as np
import polars as pl
import xarray as xr

import geoplumb as gp
from geoplumb._geodesy.ellipsoid import GRS80


def model(degree=360):
    """The normal field, and a disturbance that follows Kaula's rule."""
    size = degree + 1
    cosine, sine = np.tril(np.random.default_rng(1).normal(size=(2, size, size))) * 1e-5
    spectrum = np.append([0, 0], 1 / np.arange(2, size) ** 2)[:, None]
    cosine, sine = cosine * spectrum, sine * spectrum * (np.arange(size) > 0)
    cosine[:21, 0] += GRS80.zonal_coefficients()
    return gp.GlobalModel("synthetic", GRS80.gm, GRS80.semimajor_axis, "tide_free", cosine, sine)


def waves(latitude, longitude, shortest, seed):
    """A field of unit variance, with wavelengths from `shortest` degrees to ten times that."""
    random, total = np.random.default_rng(seed), 0
    for length in shortest * np.geomspace(1, 10, 12):
        azimuth, phase = random.uniform(0, 2 * np.pi, 2)
        along = np.cos(azimuth) * latitude + np.sin(azimuth) * (longitude % 360)
        total = total + np.sin(2 * np.pi * along / length + phase)
    return total / np.sqrt(6)


def ground(latitude, longitude):
    """Mountains, and some sea."""
    return 700 + 450 * waves(latitude, longitude, 0.15, seed=2)


def dem(region, step, holes=()):
    """`ground` on a grid. Each hole is a region."""
    west, east, south, north = region
    latitude = south + step * np.arange(round((north - south) / step) + 1)
    longitude = west + step * np.arange(round((east - west) / step) + 1)
    heights = ground(latitude[:, None], longitude)
    for hole in holes:
        heights[inside(hole, latitude[:, None], longitude)] = np.nan
    return xr.DataArray(heights, {"latitude": latitude, "longitude": longitude}, name="height")


def inside(region, latitude, longitude):
    west, east, south, north = region
    return (latitude > south) & (latitude < north) & ((longitude - west) % 360 < east - west)


def scattered(region, count, seed=3):
    """Stations with longitudes from -180 to 180."""
    west, east, south, north = region
    latitude, longitude = (
        np.random.default_rng(seed).uniform([south, west], [north, east], (count, 2)).T
    )
    return pl.DataFrame({"latitude": latitude, "longitude": (longitude + 180) % 360 - 180})


def nodes(region, step):
    axes = dem(region, step)
    longitude, latitude = np.meshgrid(axes["longitude"], axes["latitude"])
    return pl.DataFrame({"latitude": latitude.ravel(), "longitude": longitude.ravel()})


def survey(places, earth=None, gap=(0, 0, 0, 0)):
    """Free-air anomalies on the ground at those of `places` that are not in the gap."""
    places = places.filter(
        ~inside(gap, places["latitude"].to_numpy(), places["longitude"].to_numpy())
    )
    latitude, longitude = places["latitude"].to_numpy(), places["longitude"].to_numpy()
    height = np.maximum(ground(latitude, longitude), 0)
    anomaly = 0.1 * (height - 700) + 8 * waves(latitude, longitude, 0.2, seed=4)
    anomaly += np.random.default_rng(5).normal(size=len(places))
    if earth is not None:
        anomaly += gp.model_values(earth, places)["gravity_anomaly"].to_numpy()
    return places.with_columns(height=height, free_air_anomaly=anomaly, sigma=1.0)


def differences(one, other):
    """The largest difference in each column of numbers. All else must be the same."""
    # The correction to control is fitted to results, so it has their rounding.
    assert gp.settings(one) | {"correction": 0} == gp.settings(other) | {"correction": 0}
    if isinstance(one, pl.DataFrame):
        assert one.schema == other.schema
        assert one.select(~pl.selectors.float()).equals(other.select(~pl.selectors.float()))
        names = one.select(pl.selectors.float()).columns
    else:
        assert list(one.data_vars) == list(other.data_vars)
        assert one.coords.equals(other.coords)
        names = list(one.data_vars)
    found = {}
    for name in names:
        first, second = (x[name].to_numpy().astype(float) for x in (one, other))
        assert np.array_equal(np.isnan(first), np.isnan(second)), name
        found[name] = float(np.nanmax(np.abs(first - second)))
    return found


def assert_same(one, other, tolerance=0.0):
    excess = {name: x for name, x in differences(one, other).items() if not x <= tolerance}
    assert not excess
