"""Newton's integral over a DEM, prism by prism, and DEMs made of formulae."""

import math

import numpy as np

from geoplumb._geodesy.constants import NEWTON
from geoplumb._geodesy.ellipsoid import GRS80
from geoplumb._geodesy.grid import Grid
from geoplumb._geodesy.lattice import Lattice


def prism(x, y, z):
    """Down, north, east and potential of a prism with these limits about the point, per Gρ."""
    down = north = east = potential = 0.0
    for i, a in enumerate(x):
        for j, b in enumerate(y):
            for k, c in enumerate(z):
                sign = (-1) ** (i + j + k + 1)
                r = math.sqrt(a * a + b * b + c * c)
                ln_a = math.asinh(a / (math.hypot(b, c) or 1))
                ln_b = math.asinh(b / (math.hypot(a, c) or 1))
                ln_c = math.asinh(c / (math.hypot(a, b) or 1))
                arc_a = a and a * math.atan(b * c / (a * r))
                arc_b = b and b * math.atan(a * c / (b * r))
                arc_c = c and c * math.atan(a * b / (c * r))
                down += sign * (a * ln_b + b * ln_a - arc_c)
                north -= sign * (a * ln_c + c * ln_a - arc_b)
                east -= sign * (b * ln_c + c * ln_b - arc_a)
                logs = a * b * ln_c + b * c * ln_a + a * c * ln_b
                potential += sign * (logs - (a * arc_a + b * arc_b + c * arc_c) / 2)
    return down, north, east, potential


def plane(latitude, longitude, latitude0, longitude0):
    """Metres to the north and east in the tangent plane at the second place."""
    p, z = GRS80.meridian_plane(latitude, 0.0)
    p0, z0 = GRS80.meridian_plane(latitude0, 0.0)
    turn, tilt = np.radians(longitude - longitude0), math.radians(latitude0)
    return (z - z0) * math.cos(tilt) - (p * np.cos(turn) - p0) * math.sin(tilt), p * np.sin(turn)


def cells(dem, latitude, longitude, radius):
    """The index, and the limits to the west, east, south and north, of the cells in a disc."""
    lattice = dem.lattice
    latitudes, longitudes = lattice.nodes()
    north, east = plane(latitudes, longitudes, latitude, longitude)
    index = np.flatnonzero(np.hypot(north, east) < radius)
    meridian, prime_vertical = GRS80.radii(latitudes[index])
    tall = meridian * math.radians(lattice.latitude_step) / 2
    wide = (
        prime_vertical * np.cos(np.radians(latitudes[index])) * np.radians(lattice.longitude_step)
    )
    north, east = north[index], east[index]
    return index, np.column_stack([east - wide / 2, east + wide / 2, north - tall, north + tall])


def prism_sum(dem, latitude, longitude, height, radius, *, base=None, density=2670, water=0):
    """Down, north and east in mGal, and the potential, of flat-topped prisms on a plane."""
    total = [0.0] * 4
    for index, limits in zip(*cells(dem, latitude, longitude, radius), strict=True):
        x, y = limits[:2].tolist(), limits[2:].tolist()
        top = float(dem.values.flat[index])
        bottom = 0.0 if base is None else float(base.values.flat[index])
        rock = float(density.values.flat[index]) if isinstance(density, Grid) else density
        for low, high, rho in ((bottom, top, rock), (min(bottom, 0), min(top, 0), -water)):
            if low != high and rho:
                for k, value in enumerate(prism(x, y, (low - height, high - height))):
                    total[k] += NEWTON * rho * value
    return total[0] * 1e5, total[1] * 1e5, total[2] * 1e5, total[3]


def harmonica_gravity(dem, points, radius, fields=("g_z",)):
    """The same prisms' `fields` by harmonica, as a function that has its input ready.

    It runs on one thread, since harmonica shares out points and each has prisms of its own.
    """
    import harmonica

    prepared = []
    for latitude, longitude, height in points.rows():
        index, limits = cells(dem, latitude, longitude, radius)
        prisms = np.column_stack([limits, np.zeros(len(index)), dem.values.flat[index]])
        prepared.append((height, prisms, np.full(len(index), 2670.0)))

    def at(point):
        height, prisms, density = point
        options = {"parallel": False, "disable_checks": True}
        return [
            float(harmonica.prism_gravity((0.0, 0.0, height), prisms, density, field, **options))
            for field in fields
        ]

    return lambda: np.array([at(point) for point in prepared])


def formula_dem(shape, *, centre=(46.0, 8.0), step=(1 / 600, 1 / 600), half=(60, 90)):
    """A DEM of `shape(north, east)`, in metres from `centre`, with `half` nodes to each side."""
    south, west = (c - n * s for c, n, s in zip(centre, half, step, strict=True))
    lattice = Lattice(south, west, *step, 2 * half[0] + 1, 2 * half[1] + 1)
    north, east = plane(*lattice.nodes(), *centre)
    return Grid(lattice, {"height": (shape(north, east) + 0 * north).reshape(lattice.shape)})


def hills(north, east):
    """Smooth mountains from about 100 to 1,100 m, with slopes of up to 0.4."""
    ridges = 300 * np.sin(north / 1500 + 0.4) * np.cos(east / 2100 - 1)
    return 600 + ridges + 120 * np.sin((north + 2 * east) / 1300) + 60 * np.cos(east / 700)


def polar_integral(shape, north, east, height, radius, rings=600, spokes=720):
    """Down, north and east in mGal, and the potential, of the masses under a formula."""
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    t = (nodes[:, None] + 1) / 2
    s, azimuth = radius * t**3, np.arange(spokes) * 2 * np.pi / spokes
    area = s * 1.5 * radius * t**2 * weights[:, None] * 2 * np.pi / spokes
    top = shape(north + s * np.cos(azimuth), east + s * np.sin(azimuth)) - height
    to_top, to_base = np.hypot(s, top), np.hypot(s, height)
    pull = (top / to_top + height / to_base) / s
    parts = [1 / to_top - 1 / to_base, pull * np.cos(azimuth), pull * np.sin(azimuth)]
    potential = np.arcsinh(top / s) + np.arcsinh(height / s)
    sums = [float((area * part).sum()) * NEWTON * 2670 for part in (*parts, potential)]
    return sums[0] * 1e5, sums[1] * 1e5, sums[2] * 1e5, sums[3]


def scattered(count, *, centre=(46.0, 8.0), spread=0.02, seed=0):
    """Random latitudes and longitudes around `centre`."""
    return tuple(
        c + np.random.default_rng([seed, k]).uniform(-spread, spread, count)
        for k, c in enumerate(centre)
    )


def rms(values):
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))
