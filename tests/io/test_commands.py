"""`geoplumb convert`, and the options that all commands share."""

import io

import numpy as np
import polars as pl
import pyproj
import pytest

import geoplumb as gp

GRID = "lat,lon,geoid\n45,-67,10\n45,-66,20\n46,-67,10\n46,-66,20\n"


def test_convert_makes_a_grid_that_proj_applies(data, tmp_path, command):
    path = tmp_path / "belfast.tif"
    source = data / "formats/OSGM15_Belfast.gri"
    assert command("convert", source, path, "--region", "-7/-6/54/55").code == 0
    assert dict(gp.read_grid(path).sizes) == {"latitude": 76, "longitude": 51}
    ours, theirs = (
        pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={grid}").transform(-6.5, 54.5, 0)
        for grid in (path, source.with_suffix(".gtx"))
    )
    assert ours == pytest.approx(theirs, abs=5e-4)


def test_convert_picks_a_layer_and_states_a_unit(file, tmp_path, command):
    table = file("lat,lon,xi,eta\n0,0,1,5\n0,1,2,6\n1,0,3,7\n1,1,4,8\n")
    assert command("convert", table, tmp_path / "eta.gri", "--layer", "eta").code == 0
    assert gp.read_grid(tmp_path / "eta.gri").value.values.tolist() == [[5, 6], [7, 8]]
    assert "only xi, eta" in command("convert", table, tmp_path / "a.nc", "--layer", "z").err
    command("convert", tmp_path / "eta.gri", tmp_path / "a.nc", "--columns", "height[ft]")
    np.testing.assert_allclose(gp.read_grid(tmp_path / "a.nc").height[0], [1.524, 1.8288])


def test_outputs_are_checked_before_inputs_are_read(file, tmp_path, command):
    source = file(GRID)
    (tmp_path / "link.csv").symlink_to(source)
    (tmp_path / "folder.tif").mkdir()
    for output, message in (
        (source, "also an input"),
        (tmp_path / "link.csv", "also an input"),
        (tmp_path / "a.doc", "extension"),
        (tmp_path / "none/a.tif", "no folder"),
        (tmp_path / "folder.tif", "is a folder"),
    ):
        result = command("heights", source, "absent.csv", "-o", output)
        assert result.code == 2
        assert message in result.err or (output.suffix == ".tif" and "extension" in result.err)
        result = command("convert", source, output)
        assert (result.code, message in result.err) == (2, True)
    with pytest.raises(gp.OutputError, match="also the input"):
        gp.write_grid(source, source)
    assert "may be a tile" in command("convert", source, source, file(GRID, "last.csv")).err
    assert source.read_text() == GRID


@pytest.mark.parametrize(
    ("grid", "points", "options"),
    [
        (GRID, "66.5 45.5\n", ["--columns", "lon,lat", "--west-positive"]),
        (GRID, "B,L\n45.5,-66.5\n", ["--columns", "points.txt:latitude=B,longitude=L"]),
        (GRID, "x,y\n-66.5,45.5\n", ["--crs", "EPSG:4326"]),
        (GRID, "x,y\n-66.5,45.5\n", ["--crs", "points.txt:EPSG:4326"]),
        (GRID, "lat,lon\n45.5,-66.5\n95,0\n", ["--skip-bad-rows"]),
        (GRID.replace("-", ""), "lat,lon\n45.5,-66.5\n", ["--west-positive-in", "grid.csv"]),
        (GRID[14:], "lat,lon\n45.5,-66.5\n", ["--columns", "grid.csv:lat,lon,geoid"]),
    ],
)
def test_reading_options_reach_the_file_they_name(file, command, grid, points, options):
    result = command("heights", file(grid, "grid.csv"), file(points, "points.txt"), *options)
    assert result.code == 0, result.err
    assert pl.read_csv(io.StringIO(result.out))["geoid_height"].to_list() == pytest.approx([15])
    assert ("skipped 1 of 2" in result.err) == ("--skip-bad-rows" in options)


def test_options_for_a_file_that_is_no_input(file, command):
    paths = file(GRID, "grid.csv"), file("lat,lon\n45.5,-66.5\n")
    for options, message in (
        (["--west-positive-in", "other.csv"], "not an input"),
        (["--columns", "other.csv:lat,lon"], "not an input"),
        (["--columns", "lat,lon", "--columns", "lon,lat"], "twice"),
    ):
        result = command("heights", *paths, *options)
        assert (result.code, message in result.err) == (2, True)
