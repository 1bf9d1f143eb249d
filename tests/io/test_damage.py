"""Cut-off and corrupted files give a clear error: never a crash, and never part of a result."""

import gzip
import struct
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplumb as gp
from geoplumb._geodesy.grid import Grid
from geoplumb._geodesy.lattice import Lattice
from geoplumb._io import load_grid, load_table, table_of_grid

GRID = Grid(
    Lattice(45, 2, 0.5, 0.5, 4, 5), {"geoid_height": 40.125 + np.arange(20.0).reshape(4, 5)}
)
NUMBERS = "".join(f"{value:.3f}\n" for value in GRID.values[::-1].flat)
POINTS = "".join(f"{x:.2f} {y:.2f} {z:.3f}\n" for y, x, z in table_of_grid(GRID).rows())
MODEL = "earth_gravity_constant 3.986e14\nradius 6378137\nmax_degree 3\n{}\nend_of_head\n"
PAIRS = [(n, m) for n in (2, 3) for m in range(n + 1)]
TYPED = {
    "a.asc": "ncols 5\nnrows 4\nxllcenter 2\nyllcenter 45\ncellsize 0.5\n" + NUMBERS,
    "a.gdf": "number_of_gridpoints 20\ngrid_format long_lat_value\nend_of_head\n" + POINTS,
    "sparse.isg": "data format : sparse\ndata ordering : lon, lat, N\nnrows = 20\nncols = 3\n"
    "end_of_head\n" + POINTS,
    "a.byn": struct.pack(
        "<4i4hdh14xh30x", 162_000, 167_400, 7200, 14_400, 1800, 1800, 0, 1, 1e3, 4, 1
    )
    + (1000 * GRID.values[::-1]).astype("<i4").tobytes(),
    "a.gfc": MODEL.format("")
    + "".join(f"gfc {n} {m} 1.5e-07 2.5e-07 1.0e-10 1.0e-10\n" for n, m in PAIRS),
    "varying.gfc": MODEL.format("format icgem2.0")
    + "".join(
        f"{key} {n} {m} 1.5e-07 2.5e-07 20000101.0000 20200101.0000{period}\n"
        for n, m in PAIRS
        for key, period in (("gfct", ""), ("trnd", ""), ("acos", " 1.0"), ("asin", " 0.5"))
    ),
    "a.csv": 'Title\nname;lat;lon;elev_ft;note\n"A";45°30\'N;2,5;1.234,5;x\nB;46 0 1;3W;7;y\n',
    "points.dat": "1 34.8 -107.7 2385 39.4\n2 34.7 -107.6 2338 36.9\n",
    "epb.dat": "+  12370045 45.95000 066.640003 1000.0 21    0.0  980.61234 -12.34 -46.45 0.251R\n"
    * 3,
}
WRITTEN = ["a.gri", "a.isg", "a.gtx", "a.bin", "a.tif", "a.nc", "a.parquet", "a.xlsx"]
POSITION = ("latitude", "longitude")
TABLES = ["a.csv", "points.dat", "epb.dat"]
OURS = [*TYPED, *WRITTEN[:4], "a.gri.gz"]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    for name in WRITTEN:
        gp.write_grid(GRID, folder / name)
    xr.load_dataset(folder / "a.nc").to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC")
    contents = {path.name: path.read_bytes() for path in folder.iterdir()}
    contents["a.gri.gz"] = gzip.compress(contents["a.gri"])
    contents |= {k: v.encode() if isinstance(v, str) else v for k, v in TYPED.items()}
    return folder, contents.get


def outcome(folder, name, content):
    """The numbers in a file with this content; None if it is refused, by name."""
    (path := folder / name).write_bytes(content)
    try:
        if name.endswith(".gfc"):
            model = gp.read_model(path, epoch=2010.3)
            return np.stack([model.cosine, model.sine])
        if name in TABLES:
            return load_table(path, "", required=POSITION).select(POSITION).to_numpy()
        return load_grid(path, "").values
    except gp.InputError as error:
        assert name in str(error)
        assert "\n" not in str(error)
        return None


@pytest.mark.parametrize("name", sorted({*OURS, *WRITTEN, "classic.nc"} - set(TABLES)))
def test_a_cut_off_file_is_refused_or_has_lost_nothing(samples, name):
    folder, content_of = samples
    content = content_of(name)
    whole = outcome(folder, name, content)
    assert whole is not None
    ends = [i + 1 for i, byte in enumerate(content) if byte == 10] if name in OURS else []
    tail = range(len(content) - (60 if name in OURS else 4), len(content))
    for length in {*range(0, len(content), len(content) // 20), *ends, *tail}:
        part = outcome(folder, name, content[:length])
        assert part is None or np.array_equal(part, whole), length


@pytest.mark.parametrize("name", OURS)
@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.binary(max_size=4)
            | st.sampled_from([b"\n", b" ", b"-", b'"', b"0", b"9e99", b"nan", b"\xff" * 4, b"#"]),
            st.booleans(),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_corrupted_file_never_crashes_the_reader(samples, name, edits):
    folder, content_of = samples
    content = bytearray(content_of(name))
    for where, dropped, inserted, in_place in edits:
        start = int(where * len(content))
        content[start : start + (len(inserted) if in_place else dropped)] = inserted
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GeoplumbWarning)
        numbers = outcome(folder, name, content)
    assert numbers is None or not np.isinf(numbers).any()
    if numbers is not None and name not in TABLES and not name.endswith(".gfc"):
        assert numbers.size == GRID.values.size
