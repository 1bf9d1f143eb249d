import math

import numpy as np
import pytest
from scipy.integrate import quad

import geoplumb as gp
from geoplumb._field.survey import Survey
from geoplumb._geodesy.ellipsoid import GRS80
from reference import gridding as reference
from synthetic import earth, places, rms, scattered, survey

EARTH = earth(720)


def contributions(kernel, radii, gravity):
    """Of one compartment of each ring, in metres per mGal, by quadrature."""
    edges = np.append(0, radii)
    rings = [
        quad(lambda psi: kernel(math.degrees(psi)) * math.sin(psi), *np.radians(edges[k : k + 2]))[
            0
        ]
        for k in range(len(radii))
    ]
    return 6_371_000 / (2 * gravity) * np.array(rings) / [6, 12, *[36] * (len(radii) - 2)]


def test_radii_exceed_appendix_i7_by_what_its_approximation_loses():
    # Tsen 1992, Appendix I.7: the first three rings, one near 0.6°, and the last.
    radii = gp.Rings().radii(2.3)[[0, 1, 2, 7, 26]]
    excess = radii / [0.01582, 0.04732, 0.14103, 0.59630, 2.20389] - 1
    assert 100 * excess == pytest.approx([0.1, 0.1, 0.15, 0.3, 1.1], abs=0.1)


def test_every_compartment_contributes_the_same():
    radii = gp.Rings(contribution=0.0002).radii(3)
    found = contributions(gp.stokes_kernel("stokes", 3), radii, 979_900)
    assert found[:-1] == pytest.approx(0.0002, rel=1e-7)
    assert radii[-1] == 3 and 0 < found[-1] <= 0.0002


def test_the_sum_matches_the_reference(vector_path):
    points = scattered((-101, -97, 49, 51.5), 800)
    north, east, values = (
        points["latitude"].to_numpy(),
        points["longitude"].to_numpy(),
        np.random.default_rng(0).normal(0, 20, 800),
    )
    kernel, rings, where = (
        gp.stokes_kernel("tapered", 1),
        gp.Rings(centres_only=True),
        places([50.2, 51.4], [-99, -97.1]),
    )
    found, coverage = rings._sums(Survey(north, east, 0 * north, values, 0 * north), kernel, where)
    buckets, radii = (
        reference.in_buckets(zip(np.radians(north), np.radians(east), values, strict=True)),
        rings.radii(1),
    )
    for k, station in enumerate(np.radians([where.latitude, where.longitude]).T):
        shares = contributions(kernel, radii, GRS80.gravity(where.latitude[k]))
        assert found[k] == pytest.approx(
            reference.ring_sum(buckets, station, np.radians(radii), shares), abs=1e-7
        )
    assert coverage[0] == 1 and 0.4 < coverage[1] < 0.75


@pytest.mark.parametrize("kernel", ["stokes", "tapered"])
def test_both_forms_agree_also_where_the_cap_leaves_the_data(kernel):
    field = gp.GravityField(survey(EARTH, (-102, -96, 48, 52), 8000), EARTH.truncated(240))
    for stations, limit in (
        (scattered((-100, -98, 49.5, 50.5), 20), 0.01),
        (scattered((-100, -98, 51.6, 52), 20), 0.15),
    ):
        reduced, unreduced = (
            field.geoid(stations, method=gp.Rings(reduced=x), kernel=kernel, cap=1)
            for x in (True, False)
        )
        assert rms(reduced["geoid_height"] - unreduced["geoid_height"]) < limit
        assert rms(reduced["geoid_height_model"] - unreduced["geoid_height_model"]) > 0.1


@pytest.mark.parametrize(
    "constants",
    [
        {"compartments": ()},
        {"compartments": (0,)},
        {"contribution": 0},
        {"power": -1},
        {"windows": (-5,)},
    ],
)
def test_bad_constants_are_refused(constants):
    with pytest.raises(gp.InputError):
        gp.Rings(**constants)
