import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoplumb as gp
from geoplumb._geodesy.lattice import Lattice
from geoplumb._io import grid_of_table


def table_of(latitude, longitude):
    values = np.arange(len(latitude), dtype=float)
    return pl.DataFrame({"latitude": latitude, "longitude": longitude, "height": values})


@given(
    st.sampled_from([1, 3, 30, 60, 72, 150, 300, 3600]),
    st.integers(-80, 40),
    st.sampled_from([-107, -1, 0, 179, 359]),
    st.sampled_from([0, 0.5]),
    st.integers(3, 40),
    st.integers(4, 6),
    st.sampled_from([0, 180]),
)
def test_rounded_and_shuffled_lattices(seconds, south, west, inset, side, decimals, turn):
    step = seconds / 3600
    decimals += seconds == 1
    lattice = Lattice(
        south + inset * step, west + 1 + (inset - 2) * step, step, step, side, side + 1
    )
    latitude, longitude = lattice.nodes()
    table = table_of(latitude.round(decimals), ((longitude + turn) % 360 - turn).round(decimals))
    grid = grid_of_table(table.sample(fraction=1, shuffle=True, seed=1), "height")
    np.testing.assert_array_equal(grid.values.ravel(), table["height"])
    np.testing.assert_allclose(grid.lattice.latitudes, lattice.latitudes, atol=1e-9, rtol=0)
    misses = (grid.lattice.longitudes - lattice.longitudes + 180) % 360 - 180
    np.testing.assert_allclose(misses, 0, atol=1e-9)


@pytest.mark.parametrize("columns", [36, 37])
def test_a_global_lattice_keeps_its_longitudes(columns):
    lattice = Lattice(-90, -180, 10, 10, 19, columns)
    assert grid_of_table(table_of(*lattice.nodes()), "height").lattice == lattice


def test_missing_nodes_are_holes_while_most_are_there():
    lattice = Lattice(45, 2, 0.1, 0.1, 20, 30)
    table = table_of(*lattice.nodes())
    chance = np.random.default_rng(0).random(600)
    kept = (chance < 0.8) & (np.arange(600) // 30 != 7)
    grid = grid_of_table(table.filter(kept), "height")
    assert grid.lattice == lattice
    np.testing.assert_array_equal(np.isfinite(grid.values.ravel()), kept)
    assert grid_of_table(table.filter(chance < 0.45), "height") is None


@given(st.integers(1, 3000), st.integers(1, 6), st.integers(0, 99))
def test_scattered_points_are_no_lattice(count, decimals, seed):
    points = np.random.default_rng(seed).uniform(0, 2, (2, count)).round(decimals)
    assert grid_of_table(table_of(*points), "height") is None


def test_near_lattices_are_refused():
    latitude, longitude = Lattice(45, 2, 0.1, 0.1, 5, 5).nodes()
    uneven = np.where(latitude > 45.25, latitude + 0.01, latitude)
    repeated = (np.append(x, x[0]) for x in (latitude, longitude))
    for table in (table_of(uneven, longitude), table_of(*repeated), table_of(latitude, latitude)):
        with pytest.raises(gp.InputError, match="do not form a lattice"):
            gp.read_grid(table)


def test_a_lattice_brings_its_sigma_and_leaves_its_labels(file):
    rows = "".join(f"{i},{i // 2},{i % 2},{i},0.5\n" for i in range(4))
    grid = gp.read_grid(file("id,lat,lon,FAA,sigma\n" + rows))
    assert list(grid) == ["free_air_anomaly", "sigma_free_air_anomaly"]
