import gzip
import struct
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import geoplumb as gp
from geoplumb._geodesy.grid import Grid
from geoplumb._geodesy.lattice import Lattice
from geoplumb._geodesy.region import as_region
from geoplumb._io import load_grid

SMALL = np.array([[1.0, 2.0, 3.0], [4.0, np.nan, 6.0]])
"""Rows from the south, at latitudes 45 and 45.5 and longitudes 2, 2.5 and 3."""


def load(source, **options):
    return load_grid(source, "the grid", **options)


def tiff(path, values, transform, crs="EPSG:4326", nodata=None, **attributes):
    shape = values.shape[::-1]
    with rasterio.open(path, "w", "GTiff", *shape, 1, crs, transform, values.dtype, nodata) as out:
        out.write(values, 1)
        for name, value in attributes.items():
            setattr(out, name, [value])
    return path


@pytest.mark.parametrize(
    "name",
    [
        "N43E006.hgt",
        "OSGM15_Belfast.gtx",
        "bolivia.isg",
        "egm96_15_downsampled.gtx",
        "fr_ign_RAF20.tif",
        "g2018p0.bin",
        "india_geoid.nc",
        "tut_relief.nc",
        "us_noaa_g2018p0.tif",
    ],
)
def test_samples_read_as_gdal_reads_them(data, name):
    grid = load(data / "formats" / name)
    with rasterio.open(data / "formats" / name) as source:
        expected = source.read(1, masked=True).astype(float).filled(np.nan) * source.scales[0]
        corners = np.array([source.xy(source.height - 1, 0), source.xy(0, source.width - 1)])
    np.testing.assert_allclose(grid.values[::-1], expected, atol=1e-5)
    box = grid.lattice.region
    misses = corners - [[box.west, box.south], [box.east, box.north]]
    np.testing.assert_allclose((misses + 180) % 360, 180, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("one", "other", "degrees"),
    [
        # This GTX has its step as 0.013333, which puts its last row 0.000125° short.
        ("OSGM15_Belfast.gri", "OSGM15_Belfast.gtx", 1.3e-4),
        ("g2018p0.bin", "us_noaa_g2018p0.tif", 1e-9),
        ("spec_example.1.isg", "spec_example.2.isg", 1e-12),
        ("spec_example.3.isg", "spec_example.2.isg", 1e-12),
    ],
)
def test_twins_agree(data, one, other, degrees):
    one, other = (load(data / "formats" / name) for name in (one, other))
    np.testing.assert_allclose(one.lattice.nodes(), other.lattice.nodes(), atol=degrees, rtol=0)
    # The sparse example lists its rows from the south, with the values of those from the north.
    values = one.values[::-1] if one.values[0, 0] == 30.1234 else one.values
    np.testing.assert_allclose(values, other.values, atol=6e-5)


def test_samples_that_gdal_cannot_read(data):
    anomaly = gp.read_grid(data / "formats/GGM05C_gravityanomaly.gdf")
    assert anomaly.free_air_anomaly.sel(latitude=66.8, longitude=201.25) == 10.714942364328
    assert (anomaly.model, anomaly.tide_system) == ("GGM05C", "zero_tide")
    coarse = load(data / "formats/nmdtm5")
    assert (coarse.lattice.shape, coarse.values[0, -1]) == ((42, 36), 1449)
    shuffled = data / "formats/elevation_cshsoft.xyz"
    with pytest.raises(gp.InputError, match="ambiguous"):
        gp.read_grid(shuffled)
    heights = gp.read_grid(shuffled, columns="latitude,longitude,height").height
    latitude, longitude, expected = np.loadtxt(shuffled)[::97].T
    places = {"latitude": xr.DataArray(latitude), "longitude": xr.DataArray(longitude)}
    np.testing.assert_array_equal(heights.sel(places), expected)


ISG = """{comment}
begin_of_head
lat min = {}
lat max = {}
lon min = {}
lon max = {}
delta lat = 0.5
delta lon = 0.5
nrows = 2
ncols = 3
nodata = -9999
ISG format = {version}
end_of_head
4 -9999 6
1 2 3
"""
EDGES, NODES = (44.75, 45.75, 1.75, 3.25), (45, 45.5, 2, 3)
ROWS = np.nan_to_num(SMALL, nan=-88.8888)


def byn(order, size, factor, no_data):
    header = struct.pack(
        f"{order}4i4hd2h4x6h2dh2hf2x", 162_000, 163_800, 7200, 10_800, 1800, 1800, 0, 1, factor,
        size, 0, 0, 0, 0, 0, order == "<", 0, 0, 0, 0, 0, 0, 0,
    )[:80]  # fmt: skip
    stored = np.nan_to_num(SMALL[::-1] * factor, nan=no_data)
    return header + stored.astype(f"{order}i{size}").tobytes()


SMALL_FILES = {
    "one line.gri": "45 45.5 2 3 .5 .5 4 9999 6 1 2 3",
    "wrapped.dat": "\r\n 45 45.5\r\n 2 3\r\n 0.5 0.5\r\n\r\n0.4D+01 9999.99\r\n6 1 2 3\r\n",
    "packed.gri.gz": gzip.compress(b"45 45.5 2 3 .5 .5\n4 9999 6\n1 2 3\n", mtime=0),
    "corner.asc": "NCOLS 3\nNROWS 2\nXLLCORNER 1.75\nYLLCORNER 44.75\n"
    "CELLSIZE 0.5\n4 -9999 6\n1 2 3\n",
    "centre.txt": "ncols 3\nnrows 2\nxllcenter 2\nyllcenter 45\n"
    "cellsize .5\nnodata_value 0\n4 0 6\n1 2 3\n",
    "1.0.isg": ISG.format(*EDGES, version="1.0", comment=""),
    "1.01.isg": ISG.format(*EDGES, version="1.01", comment="Ré\n" * 30_000),
    "nodes.isg": ISG.format(*NODES, version="2.0", comment=""),
    "edges.txt": ISG.format(*EDGES, version="2.0", comment=""),
    "a.gtx": struct.pack(">4d2i", 45, 2, 0.5, 0.5, 2, 3) + ROWS.astype(">f4").tobytes(),
    "big.bin": struct.pack(">4d3i6f", 45, 2, 0.5, 0.5, 2, 3, 1, 1, 2, 3, 4, -999, 6),
    "short.byn": byn("<", 2, 100.0, 32767),
    "long.byn": byn(">", 4, 1000.0, 9_999_000),
    "lattice.csv": "lon,lat,z\n3,45,3\n2,45.5,4\n2,45,1\n2.5,45,2\n3,45.5,6\n",
}


@pytest.mark.parametrize("name", SMALL_FILES)
def test_nodes_and_holes_of_each_format(file, name):
    grid = load(file(SMALL_FILES[name], name))
    assert grid.lattice == Lattice(45, 2, 0.5, 0.5, 2, 3)
    np.testing.assert_array_equal(grid.values, SMALL)
    assert np.isnan(grid.bilinear(np.array([45.25]), np.array([2.25]))).all()


def test_gdal_reads_our_idea_of_byn(file):
    with rasterio.Env() as environment:
        if "BYN" not in environment.drivers():
            pytest.skip("this GDAL has no BYN driver")
    with rasterio.open(file(SMALL_FILES["short.byn"], "a.byn")) as source:
        assert source.xy(1, 0) == (2, 45)
        np.testing.assert_array_equal(
            source.read(1, masked=True).filled(0) / 100, np.nan_to_num(SMALL[::-1])
        )


def test_rounded_headers_give_the_nodes_that_were_meant(file):
    grid = load(file("-0.0083 3.4833 10.0000 10.0167 0.0083 0.0083\n" + "1 2 3\n" * 420, "a.gri"))
    assert grid.lattice == Lattice(round(-1 / 120, 12), 10, 1 / 120, 1 / 120, 420, 3)
    text = ISG.format("-0°30'00\"", "0°00'00\"", "-0°30'00\"", "0°30'00\"", version=2, comment="")
    assert load(file(text, "a.isg")).lattice == Lattice(-0.5, -0.5, 0.5, 0.5, 2, 3)


def test_several_gravsoft_grids_in_a_row(file):
    grid = load(file("45 45.5 2 3 .5 .5\n4 5 6 1 2 3\n45 45.5 2 3 .5 .5\n0 0 0 7 8 9\n", "a.gri"))
    assert grid.layers["value_2"].tolist() == [[7, 8, 9], [0, 0, 0]]


def test_tiff_scale_unit_and_undeclared_holes(tmp_path):
    stored = np.nan_to_num(SMALL[::-1] * 10 - 20, nan=-32768).astype("i2")
    transform = rasterio.Affine(0.5, 0, 1.75, 0, -0.5, 45.75)
    path = tiff(tmp_path / "a.tif", stored, transform, scales=0.1, offsets=2.0, units="ft")
    grid = load(path, layer="height")
    assert grid.lattice == Lattice(45, 2, 0.5, 0.5, 2, 3)
    np.testing.assert_allclose(grid.values, 0.3048 * SMALL)


def test_xarray_in_any_orientation():
    nodes = {"lat": np.float32([45, 45.5]), "lon": np.float32([2, 2.5, 3])}
    array = xr.DataArray(SMALL, nodes, name="geoid")
    for source in (
        array,
        array.T,
        array[::-1, ::-1],
        array[:, [1, 0, 2]].rename(lat="y", lon="x").rename(None),
        (1000 * array).assign_attrs(units="mm").expand_dims(time=1).to_dataset(),
    ):
        grid = load(source, layer="geoid_height")
        assert (grid.name, grid.lattice) == ("geoid_height", Lattice(45, 2, 0.5, 0.5, 2, 3))
        np.testing.assert_allclose(grid.values, SMALL)
    np.testing.assert_array_equal(load(array[::-1], region="2/2.5/45/45").values, [[1, 2]])


def test_what_is_not_the_grid_asked_for_is_refused():
    array = xr.DataArray(SMALL, {"lat": [45, 45.5], "lon": [2, 2.5, 3]})
    for source, layer, message in (
        (array * 49_000, "geoid_height", "cannot be geoid_height in m"),
        (array * 2400, "height", r"height\[ft\]"),
        (array.rename("faa"), "height", "no layer height, only free_air_anomaly"),
        (array.assign_attrs(units="mGal"), "height", "in mGal"),
        (array.assign_coords(lat=[170, 170.5]), None, "swapped"),
        (array.assign_coords(lon=[2, 2.5, 4]), None, "not evenly spaced"),
        (array.expand_dims(time=2), None, "select one"),
        (array.rename(lat="row"), None, "no latitude axis"),
        ([], None, "empty list"),
    ):
        with pytest.raises(gp.InputError, match=message):
            load(source, layer=layer)
    with pytest.raises(gp.InputError, match="no node in the region"):
        gp.read_grid(array, region="10/11/45/46")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gri", "-90 90 0 360 0.0001 0.0001\n1 2 3\n"),
        ("a.asc", "ncols 2000000\nnrows 2000000\nxllcorner 0\nyllcorner 0\ncellsize 1e-5\n1 2\n"),
        ("a.gtx", struct.pack(">4d2i", 0, 0, 1e-8, 1e-8, 2**31 - 1, 2**31 - 1)),
        ("a.gri.gz", gzip.compress(b"-90 90 0 360 0.0001 0.0001\n1 2 3\n", mtime=0)),
    ],
)
def test_a_header_that_claims_too_much_is_refused_at_once(file, name, content):
    with pytest.raises(gp.InputError, match=r"cut off|GiB of memory"):
        load(file(content, name))


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """A grid in 0..360 that circles the Earth, and its file in each format."""
    lattice = Lattice(-90, 0, 10, 10, 19, 36)
    grid = Grid(lattice, {"value": np.random.default_rng(1).integers(-99, 99, lattice.shape) / 1.0})
    paths = [
        tmp_path_factory.mktemp("world") / f"a.{x}" for x in ("tif", "nc", "gtx", "gri", "isg")
    ]
    for path in paths:
        gp.write_grid(grid, path)
    return grid, paths


@given(st.floats(-180, 360), st.floats(0, 170), st.floats(-90, 60), st.floats(0, 30))
def test_a_window_of_a_file_is_that_of_the_whole(world, west, width, south, height):
    grid, paths = world
    region = as_region((west, west + width, south, south + height))
    expected = grid.window(region)
    for path in paths:
        window = load(path, region=region)
        assert window.lattice == expected.lattice
        np.testing.assert_array_equal(window.values, expected.values)


@pytest.mark.parametrize("extension", ["tif", "nc", "gtx", "bin"])
def test_memory_follows_the_window(tmp_path, extension):
    grid = Grid(Lattice(0, 0, 0.01, 0.01, 1000, 1000), {"value": np.ones((1000, 1000))})
    gp.write_grid(grid, path := tmp_path / f"a.{extension}")
    load(path, region="1/2/1/2")
    tracemalloc.start()
    window = load(path, region="1/2/1/2")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert window.values.shape == (101, 101)
    assert peak < grid.values.nbytes / 8


def plane(latitude, longitude):
    return 500 + 300 * (latitude - 45) + 200 * ((longitude + 90) % 180 - 90)


def tile(south, west, step=0.25, columns=5):
    lattice = Lattice(south, west, 0.25, step, 5, columns)
    return Grid(lattice, {"height": plane(*lattice.nodes()).reshape(lattice.shape)})


def test_tiles_join_across_180_degrees_and_leave_holes():
    grid = load([tile(45, -180), tile(45, 179), tile(46, 179)])
    assert grid.lattice == Lattice(45, 179, 0.25, 0.25, 9, 9)
    expected = plane(*grid.lattice.nodes()).reshape(9, 9)
    expected[5:, 5:] = np.nan
    np.testing.assert_allclose(grid.values, expected)


def test_tiles_of_different_steps_join_on_the_finer():
    grid = load([tile(46, 2, 0.5, 3), tile(45, 2)], region="2/3/45.5/47")
    assert grid.lattice == Lattice(45.5, 2, 0.25, 0.25, 7, 5)
    np.testing.assert_allclose(grid.values.ravel(), plane(*grid.lattice.nodes()))


def test_a_tile_outside_the_window_is_not_read(file):
    good = file("45 45.5 2 3 .5 .5\n4 5 6 1 2 3\n", "good.gri")
    bad = file("45 45.5 3.5 4.5 .5 .5\n4 5 6 1 2 x\n", "bad.gri")
    assert load([good, bad], region="2/3/45/46").values.shape == (2, 3)
    with pytest.raises(gp.InputError, match=r"bad\.gri, line 2: 'x' is not a number"):
        load([good, bad])


@pytest.mark.parametrize(("crs", "centre"), [("EPSG:2154", (3.5, 45)), ("EPSG:32760", (180, -44))])
def test_projected_tiles_come_onto_latitude_and_longitude(tmp_path, crs, centre):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    x, y = to_degrees.transform(*centre, direction="INVERSE")
    paths = []
    for west in (x - 3000, x):
        nodes = np.meshgrid(
            west + 30 * (np.arange(100) + 0.5), y + 3000 - 30 * (np.arange(200) + 0.5)
        )
        longitude, latitude = to_degrees.transform(*nodes)
        transform = rasterio.Affine(30, 0, west, 0, -30, y + 3000)
        heights = 50 * plane(latitude - centre[1] + 45, longitude - centre[0]) - 24_000
        paths.append(tiff(tmp_path / f"{west:.0f}.tif", heights, transform, crs))
    region = (centre[0] - 0.02, centre[0] + 0.02, centre[1] - 0.02, centre[1] + 0.02)
    grid = load(paths, region=region, layer="height")
    latitude, longitude = grid.lattice.nodes()
    expected = 50 * plane(latitude - centre[1] + 45, longitude - centre[0]) - 24_000
    # The slope is 0.19, so 1 mm of height is 5 mm of place.
    np.testing.assert_allclose(grid.values.ravel(), expected, atol=1e-3, rtol=0)
    assert 111_195 * grid.lattice.latitude_step == pytest.approx(30, rel=0.01)
    whole = load(paths)
    assert 0.9 < np.isfinite(whole.values).mean() < 1


def test_a_projected_grid_needs_its_crs(file):
    text = "ncols 3\nnrows 3\nxllcorner 499850\nyllcorner 4982800\ncellsize 100\n" + "7 7 7\n" * 3
    path = file(text, "dem.asc")
    with pytest.raises(gp.InputError, match="--crs"):
        gp.read_grid(path)
    told = gp.read_grid(path, crs=32631)
    assert told.value.sel(latitude=45, longitude=3, method="nearest") == pytest.approx(7)
    in_degrees = file(SMALL_FILES["corner.asc"], "other.asc")
    np.testing.assert_array_equal(gp.read_grid(in_degrees, crs=32631).value, SMALL)
    file(pyproj.CRS(32631).to_wkt("WKT1_ESRI"), "dem.prj")
    xr.testing.assert_allclose(gp.read_grid(path), told)
