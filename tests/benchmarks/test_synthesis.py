"""The height anomaly of a model of degree 2190, and gridding."""

import math

import ducc0
import numpy as np
import pyharm
import pytest

from geoplumb._field.collocation import NEIGHBOURS, Collocation, Covariance, Points
from geoplumb._field.synthesis import ModelField
from geoplumb._geodesy.constants import MGAL
from geoplumb._geodesy.ellipsoid import GRS80
from geoplumb._geodesy.lattice import Lattice
from geoplumb._geodesy.places import Places
from reference import gridding, harmonics
from synthetic import earth, places

DEGREE = 2190


@pytest.fixture(scope="module")
def model():
    field = ModelField.of(earth(DEGREE))
    packed = [
        np.concatenate([x[m:, m] for m in range(DEGREE + 1)]) for x in (field.cosine, field.sine)
    ]
    return field, pyharm.shc.Shc.from_arrays(DEGREE, *packed, field.gm, field.radius), packed


def geocentric(where, count=None):
    across, up = GRS80.meridian_plane(where.latitude[:count], where.height[:count])
    return np.arctan2(up, across), np.radians(where.longitude[:count]), np.hypot(across, up)


def potential(where, height_anomaly):
    return height_anomaly * GRS80.gravity(where.latitude, np.nan_to_num(where.height)) * MGAL


def random_places(low, high, count):
    return places(*np.random.default_rng(0).uniform(low, high, (count, 3)).T)


def test_points(race, model):
    where = random_places([-90, -180, 0], [90, 180, 3000], 1000)
    points = pyharm.crd.PointSctr.from_arrays(*geocentric(where))
    found = race(
        "Degree 2190 at 1,000 points",
        geoplumb=lambda: model[0].height_anomaly(where),
        python=(
            lambda: harmonics.potential(model[0], *(x.item() for x in geocentric(where, 1))),
            1000,
        ),
        peer=("pyharm", lambda: pyharm.shs.point(points, model[1], DEGREE)),
    )
    ours = potential(where, found["geoplumb"])
    assert ours == pytest.approx(found["peer"], abs=1e-7) and ours[0] == pytest.approx(
        found["python"]
    )


def test_grid(race, model):
    nodes = Places.on(Lattice(40, 0, 1 / 30, 1 / 30, 300, 300))
    north, east, radius = geocentric(places(nodes.lattice.latitudes, nodes.lattice.longitudes))
    grid = pyharm.crd.PointGrid.from_arrays(north, east, radius)
    found = race(
        "Degree 2190 on a 300 × 300 grid",
        geoplumb=lambda: model[0].height_anomaly(nodes),
        peer=("pyharm", lambda: pyharm.shs.point(grid, model[1], DEGREE)),
    )
    assert potential(nodes, found["geoplumb"]) == pytest.approx(found["peer"].ravel(), abs=1e-7)


def test_many_points_in_a_region(race, model):
    where = random_places([42, 0, 0], [48, 8, 3000], 100_000)
    points = pyharm.crd.PointSctr.from_arrays(*geocentric(where, 1000))
    found = race(
        "Degree 2190 at 100,000 points in 6° × 8°, each at its height",
        geoplumb=lambda: model[0].height_anomaly(where),
        peer=("pyharm", lambda: pyharm.shs.point(points, model[1], DEGREE), 100),
    )
    assert potential(where, found["geoplumb"])[:1000] == pytest.approx(found["peer"], abs=1e-3)
    direct = model[0].anomaly(places(where.latitude[:20], where.longitude[:20], where.height[:20]))
    assert model[0].anomaly(where)[:20] == pytest.approx(direct, abs=0.01)


def test_many_points_on_one_sphere(race, model):
    field, _, (cosine, sine) = model
    where = random_places([42, 0, 0], [48, 8, 0], 100_000)
    _, east, radius = geocentric(where)
    where = places(where.latitude, where.longitude, radius.mean() - radius)
    order = np.repeat(np.arange(DEGREE + 1), np.arange(DEGREE + 1, 0, -1))
    degree = np.concatenate([np.arange(m, DEGREE + 1) for m in range(DEGREE + 1)])
    scale = field.gm / radius.mean() * (field.radius / radius.mean()) ** degree * (-1.0) ** order
    alm = (scale * np.sqrt(np.where(order, 2, 4) * np.pi) * (cosine - 1j * sine))[None]
    loc = np.column_stack([np.pi / 2 - geocentric(where)[0], east])
    found = race(
        "The same on one sphere, which is all that ducc0 does",
        geoplumb=lambda: field.height_anomaly(where),
        peer=(
            "ducc0",
            lambda: ducc0.sht.synthesis_general(
                alm=alm, spin=0, lmax=DEGREE, loc=loc, epsilon=1e-6, nthreads=2
            ),
        ),
    )
    assert potential(where, found["geoplumb"]) == pytest.approx(found["peer"][0], abs=0.01)


def test_collocation(race):
    data, targets = (
        random_places([40, 0, -1], [50, 10, 1], 100_000),
        random_places([41, 1, 0], [49, 9, 0], 100_000),
    )
    covariance, noise = Covariance("markov", 1, 0.1, 0), np.full(len(data), 0.01)
    collocation = Collocation(Points(data.latitude, data.longitude), data.height, noise, covariance)
    # The reference is given each place's neighbours, and so does less.
    near = collocation.points.nearest(targets.latitude[:20], targets.longitude[:20], NEIGHBOURS)[0]
    rows = np.column_stack(
        [np.radians(data.latitude), np.radians(data.longitude), data.height, noise]
    )
    cases = list(
        zip(
            rows[near].tolist(),
            np.radians([targets.latitude, targets.longitude]).T.tolist(),
            strict=False,
        )
    )

    def correlation(chord):
        return (1 + chord / math.radians(0.1)) * math.exp(-chord / math.radians(0.1))

    found = race(
        "Collocation at 100,000 places, with sigmas",
        geoplumb=lambda: collocation.predict(targets.latitude, targets.longitude).values,
        python=(
            lambda: [gridding.collocate(*case, correlation, NEIGHBOURS)[0] for case in cases],
            5000,
        ),
    )
    assert found["geoplumb"][:20] == pytest.approx(found["python"])
