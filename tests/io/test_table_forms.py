"""A table as people save or type it reads like the clean one."""

import bz2
import csv
import gzip
import io
import lzma
import os
import threading
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import geoplumb as gp
from geoplumb import _core

HEADER = "name,latitude,longitude,height,free_air_anomaly\n"
ROWS = "007,45.5,-66.25,1234.5,-12.75\n1E5,-0.5,170.125,8.0,3.5\nMühle,46.0,3.0,987.25,0.0\n"
CLEAN = HEADER + ROWS
EXPECTED = pl.DataFrame(
    {
        "name": ["007", "1E5", "Mühle"],
        "latitude": [45.5, -0.5, 46.0],
        "longitude": [-66.25, 170.125, 3.0],
        "height": [1234.5, 8.0, 987.25],
        "free_air_anomaly": [-12.75, 3.5, 0.0],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Read me")
        archive.writestr("survey/points.csv", text)
    return content.getvalue()


def quoted(text, separator=","):
    return "".join(
        ",".join(f'"{cell}"' for cell in line.split(separator)) + "\n" for line in text.splitlines()
    )


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that align": CLEAN.replace(",", "\t").replace("007\t", "007\t\t"),
    "blanks": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": EUROPEAN,
    "decimal commas and blanks": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": quoted(EUROPEAN, ";"),
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\xa0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quotes": quoted(CLEAN),
    "stray blanks": quoted(CLEAN).replace(",", " , ").replace("\n", " \n"),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "comments": "# lat and lon of 1977\n" + CLEAN.replace("\n1E5", '\n# a "note\n1E5') + "% end\n",
    "header in a comment": "# survey\n# " + CLEAN.replace(",", " "),
    "title": "Gravity survey, spring 2020\nExported,2020-05-01\nRows,3,,,\n\n" + CLEAN,
    "title over blanks": "Station latitude and longitude\n" + CLEAN.replace(",", " "),
    "separator line": "sep=;\n" + EUROPEAN,
    "units row": HEADER + ",deg,deg,m,mGal\n" + ROWS,
    "ruled off": (HEADER + "----,---,---,---,---\n" + ROWS).replace(",", " "),
    "usual names": "Station,Lat,Longitude (deg),ELEV_M,FAA [mGal]\n" + ROWS,
    "names in words": "Point ID,Latitude (°N),Long. (°E),Height (m MSL),Free-Air Anomaly\n" + ROWS,
    "units between blanks": "id lat (deg) lon (deg) elev [m] faa\n" + ROWS.replace(",", " "),
    "aligned words": "Station name  Lat  Lon  Height  Free air anomaly\n" + ROWS.replace(",", "  "),
    "unicode minus": CLEAN.replace("-", "−"),
    "fortran": CLEAN.replace("1234.5", "0.12345D+04").replace("45.5", "4.55d1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(file, form):
    assert_frame_equal(gp.read_table(file(FORMS[form])), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    "tail",
    [
        "",
        "\n\n",
        "# 1,2,3,4,5\n",
        "007 ,45.5,-66.25,1234.5,-12.75\n",
        " 007 ,45.5 ,-66.25,1234.5,-12.75\n",
        "007,45°30',66.25W,1234.5,−12.75",
    ],
)
def test_a_long_file_may_turn_untidy_far_down(file, tail):
    table = gp.read_table(file("A title\n" + HEADER + ROWS * 1000 + tail))
    last = [EXPECTED.head(1)] * ("007" in tail)
    assert_frame_equal(table, pl.concat([EXPECTED] * 1000 + last), check_exact=True)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("45°57'42.85\"N", "0°30'W"),
        ("45 57 42.85", "-0 30"),
        ("45-57-42.85", "-0-30-00"),
        ("45:57:42.85 n", "0.5W"),
        ("N45º57′42.85″", "W 0° 30.0’"),
        ("45d57m42.85s", "−0°30'"),
        ("45°57'42\".85", "0.5° w"),
        ('"45°57\'42.85"""', "-5e-1"),
    ],
)
def test_angles(file, latitude, longitude):
    table = gp.read_table(file(f"lat,lon\n{latitude},{longitude}\n1,2\n"))
    assert table.row(0) == pytest.approx((45 + 57 / 60 + 42.85 / 3600, -0.5), abs=1e-13)


@given(st.integers(-90 * 360_000, 90 * 360_000), st.sampled_from(["°'\"", "   ", "-- ", ":: "]))
def test_any_latitude_in_degrees_minutes_and_seconds(hundredths, marks):
    degrees, rest = divmod(abs(hundredths), 360_000)
    text = f"{degrees}{marks[0]}{rest // 6000}{marks[1]}{rest % 6000 / 100:.2f}{marks[2]}"
    south = hundredths < 0
    table = gp.read_table({"lat": ["-" * south + text, text + "NS"[south]]})
    assert table["latitude"].to_list() == pytest.approx([hundredths / 360_000] * 2, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("id lat lon elev\nA 45 30 0 -0 15 0 7\n", None),
        ("id lat lon elev\nA 45 30 0 N 0 15 0 W 7\n", None),
        ("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,elev\nA,45,30,0,-0,15,0,7\n", None),
        ("id lat lon elev\nA 45.5 N 0.25 W 7\n", None),
        ("id,lat,NS,lon,EW,elev\nA,45.5,N,0.25,W,7\n", None),
        ("A 45 30 0 15 W 7\n", "name,lat,lat,lon,lon,lon,height"),
    ],
)
def test_angles_split_over_columns(file, text, columns):
    assert gp.read_table(file(text), columns=columns).rows() == [("A", 45.5, -0.25, 7.0)]


@pytest.mark.parametrize(
    ("header", "value", "name", "expected"),
    [
        ("elev_ft", 1000, "height", 304.8),
        ("Height (US survey feet)", 3937, "height", 1200),
        ("Elevation (m a.s.l.)", 5, "height", 5),
        ("Orthometric height H [cm]", 5, "height", 0.05),
        ("s_eta", 5, "sigma_eta", 5),
        ("Height (ellipsoidal)", 5, "ellipsoidal_height", 5),
        ("geoid [mm]", 49_296, "geoid_height", 49.296),
        ("FAA (µGal)", 1500, "free_air_anomaly", 1.5),
        ("faa [m/s²]", 2e-4, "free_air_anomaly", 20),
        ("SD FAA (gu)", 5, "sigma_free_air_anomaly", 0.5),
        ("gravity", 9.8012345, "gravity", 980_123.45),
        ("gravity", 980.12345, "gravity", 980_123.45),
        ("gravity", 980_123.45, "gravity", 980_123.45),
        ("ξ (mas)", 2500, "xi", 2.5),
        ("Longitude (°W)", 66.5, "longitude", -66.5),
        ("lat_rad", np.pi / 4, "latitude", 45),
    ],
)
def test_units(file, header, value, name, expected):
    table = gp.read_table(file(f"name,{header}\nA,{value}\n"))
    assert table.columns == ["name", name]
    assert table[name][0] == pytest.approx(expected, rel=1e-12)


def test_labels_stay_as_typed_and_other_columns_keep_their_headers(file):
    text = (
        "name,lat,lon,Line No,code,Visit Date,zip,Drift (uGal),count,Remark\n"
        '1.10,1,2,1.10,1e3,2020-01-02,01234,0.50,3,"two\nlines"\n'
        "2020-01-02,1,2,2.0,7,03/04/2020,99999,1.25,4\n"
        "NA,1,2,3,8,20200506,10000,,5,ok\n"
    )
    assert gp.read_table(file(text)).drop("latitude", "longitude").to_dict(as_series=False) == {
        "name": ["1.10", "2020-01-02", "NA"],
        "Line No": ["1.10", "2.0", "3"],
        "code": ["1e3", "7", "8"],
        "Visit Date": ["2020-01-02", "03/04/2020", "20200506"],
        "zip": ["01234", "99999", "10000"],
        "Drift (uGal)": [0.5, 1.25, None],
        "count": [3, 4, 5],
        "Remark": ["two\nlines", None, "ok"],
    }


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("points")
    for row in ([], ["Survey"], EXPECTED.columns, *EXPECTED.rows()):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_frame_equal(gp.read_table(tmp_path / "a.xlsx"), EXPECTED)
    sheet.append([12, "north", 0, 0, 0])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(gp.InputError, match="row 7: latitude 'north'"):
        gp.read_table(tmp_path / "a.xlsx")


def test_frames_and_dicts():
    columns = EXPECTED.to_dict(as_series=False)
    for source in (
        columns,
        {name: np.array(values) for name, values in columns.items()},
        pd.DataFrame(columns),
        pd.DataFrame(columns).convert_dtypes().set_index("name"),
        EXPECTED.lazy(),
        EXPECTED.rename({"latitude": "Lat"}).cast({"name": pl.Categorical, "height": pl.Float32}),
    ):
        assert_frame_equal(gp.read_table(source), EXPECTED)
    assert gp.read_table({"name": [1.0, 2.0], "height": 5}).rows() == [("1", 5.0), ("2", 5.0)]
    assert gp.read_table({"lat": 1, "lon": 2}).rows() == [(1.0, 2.0)]
    assert gp.read_table(pd.DataFrame({"height": [1, None]}).convert_dtypes()).rows() == [
        (1,),
        (None,),
    ]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert_frame_equal(gp.read_gravity(pipe), EXPECTED)


def test_utf_8_and_a_code_page_in_one_file(file):
    content = "name,lat\nMühle,1\n".encode() + "Bâle,2°30'\n".encode("cp1252")
    assert gp.read_table(file(content)).rows() == [("Mühle", 1), ("Bâle", 2.5)]


def test_a_foreign_code_page_is_pointed_out(file):
    with pytest.warns(gp.GeoplumbWarning, match="line 4.*UTF-8"):
        table = gp.read_table(file(CLEAN.replace("Mühle", "Москва").encode("cp1251")))
    assert_frame_equal(table.drop("name"), EXPECTED.drop("name"))


@given(st.lists(st.lists(st.text('ab ,"\n°', min_size=1), min_size=2, max_size=2), max_size=5))
def test_splitting_agrees_with_the_csv_module(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    trimmed = [[cell.strip() for cell in row] for row in rows]
    records = _core.first_records(text.getvalue(), ",", 10)
    assert [cells for _, _, cells in records] == [row for row in trimmed if any(row)]


def test_gravsoft_point_lists(data):
    points = gp.read_gravity(data / "formats/nmfa")
    assert_frame_equal(points, gp.read_gravity(data / "new-mexico/gravity.csv"))


def epb_record(code="+", year="70", accuracy="2", anomaly=" -12.34"):
    return (
        f"{code}  123{year}045 45.95000 066.640003 1000.0 {accuracy}1    0.0  980.61234"
        f"{anomaly} -46.45 0.251R\n"
    )


def test_epb_records(file):
    implied = epb_record().replace("45.95000", " 4595000").replace("980.61234", " 98061234")
    text = (
        "* HEADER\n"
        + epb_record()
        + epb_record("D")
        + epb_record(anomaly="  -0.00")
        + epb_record(year="65", accuracy="-")
        + implied
    )
    assert len(epb_record()) == 81
    table = gp.read_gravity(file(text, "grav.dat"))
    names = ["name", "latitude", "longitude", "height", "gravity", "free_air_anomaly"]
    assert (
        table.select(names).rows()
        == [pytest.approx(("123", 45.95, -66.64, 304.8, 980_612.34, -12.34))] * 3
    )
    assert table["sigma_height"].to_list() == pytest.approx([0.3048, 0.9144, 0.3048])
    # Nassar 1977, eq. II-4, with his 0.09406 mGal to the foot.
    assert table["sigma_free_air_anomaly"][0] == pytest.approx(np.hypot(0.05, 0.09406), abs=1e-5)
    with pytest.raises(gp.InputError, match="line 7: this is not an 80-column"):
        gp.read_gravity(file(text + epb_record()[:40], "grav.dat"))
