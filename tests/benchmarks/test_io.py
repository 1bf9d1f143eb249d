import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import geoplumb as gp
from geoplumb._io import load_grid
from reference.gfc import read_gfc


def write_model(path, degree):
    """A file with the columns and widths of EGM2008's; gives its number of rows."""
    n, m = np.tril_indices(degree + 1)
    random = np.random.default_rng(0)
    texts = [
        pl.Series([f"{x:{form}}" for x in 1e-10 * random.standard_normal(9973)]).gather(
            np.arange(len(n)) % 9973
        )
        for form in ("24.15e", "24.15e", "19.10e", "19.10e")
    ]
    indices = [pl.Series(k).cast(pl.String).str.pad_start(5) for k in (n, m)]
    rows = pl.select(pl.concat_str(pl.lit("gfc "), *indices, *texts))
    with path.open("wb") as stream:
        stream.write(b"earth_gravity_constant 0.3986004415E+15\nradius 0.63781363E+07\n")
        stream.write(f"max_degree {degree}\nerrors calibrated\nend_of_head\n".encode())
        stream.flush()
        rows.write_csv(stream, include_header=False)
    return len(n)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "2190.gfc"
    write_model(path, 2190)
    yield path
    path.unlink()


def test_csv(race, tmp_path):
    random, count = np.random.default_rng(0), 5_000_000
    path = tmp_path / "gravity.csv"
    pl.DataFrame(
        {
            "latitude": random.uniform(40, 50, count).round(6),
            "longitude": random.uniform(-80, -60, count).round(6),
            "height": random.uniform(0, 2000, count).round(2),
            "free_air_anomaly": random.normal(0, 30, count).round(2),
        }
    ).write_csv(path)
    results = race(
        "Read a CSV of 5 million rows",
        geoplumb=lambda: gp.read_gravity(path),
        peer=("polars", lambda: pl.read_csv(path)),
    )
    path.unlink()
    assert_frame_equal(results["geoplumb"], results["peer"], check_exact=True)


def test_model(race, model):
    results = race(
        "Read a .gfc of degree 2190",
        geoplumb=lambda: gp.read_model(model),
        python=(lambda: read_gfc(model), 1),
    )
    lower = results["geoplumb"].cosine[np.tril_indices(2191)]
    np.testing.assert_array_equal(lower, np.concatenate(results["python"][1]))


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_model_memory(model):
    script = (
        "import sys, geoplumb; geoplumb.read_model(sys.argv[1]);"
        "print(open('/proc/self/status').read())"
    )
    status = subprocess.check_output([sys.executable, "-c", script, model], text=True)
    kilobytes = int(status.split("VmHWM:")[1].split()[0])
    print(f"peak memory: {kilobytes / 1000:.0f} MB")
    assert kilobytes < 1_000_000


def test_text_grid(race, tmp_path):
    path = tmp_path / "dem.gri"
    values = np.random.default_rng(0).uniform(0, 3000, (2001, 2001)).round(2)
    with path.open("wb") as stream:
        stream.write(b"44 46 2 4 0.001 0.001\n")
        stream.flush()
        pl.DataFrame(values).write_csv(stream, include_header=False, separator=" ")
    results = race(
        "Read a GRAVSOFT grid of 4 million nodes",
        geoplumb=lambda: load_grid(path, "the DEM").values[::-1],
        python=(lambda: [float(word) for word in path.read_text().split()][6:], 1),
        peer=("NumPy", lambda: np.loadtxt(path, skiprows=1)),
    )
    np.testing.assert_array_equal(results["geoplumb"], results["peer"])
    np.testing.assert_array_equal(results["geoplumb"].ravel(), results["python"])
