"""Text and workbooks, beside pandas and openpyxl."""

import subprocess
import zipfile
from pathlib import Path

import meshfree
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from peers import COMMAND, assert_on_plane, refusal


def test_tables_out_keep_names_and_dates(command):
    days = pd.date_range("2024-01-01", periods=20, freq="36h")
    frame = pd.DataFrame({"id": 2**60 + np.arange(20), "well": "ö", "date": days, "v": range(20)})
    frame.to_parquet("s.parquet")
    frame.to_excel("s.xlsx", index=False)
    command("interpolate s.xlsx --at s.parquet --keep id,well -o o.parquet")
    command("interpolate s.xlsx --at s.parquet --keep id,well -o o.nc")
    for result in (pd.read_parquet("o.parquet"), xr.load_dataset("o.nc")):
        assert_array_equal(np.array(result["id"]).astype(int), frame["id"])
        assert_array_equal(result["date"], days)
        assert_array_equal(result["well"], frame["well"])
        assert_allclose(result["v"], frame["v"], atol=1e-9)


def test_archives_and_formulas_are_named(command):
    for member, name in (("content.xml", ".ods"), ("a.shp", "shapefile"), ("a.csv", "zip")):
        with zipfile.ZipFile("s.zip", "w") as archive:
            archive.writestr(member, "1,2,3")
        assert name in refusal("interpolate s.zip --grid 3 -o o.csv").removeprefix("error: s.zip")
    book = openpyxl.Workbook()
    for row in (["x", "y", "depth", "v"], [1, 2, 3, "=A2"], [2, 1, 4, "=A3"]):
        book.active.append(row)
    book.save("s.xlsx")
    assert "never calculated" in refusal("interpolate s.xlsx --grid 3 -o o.csv")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Höhe"),
        ("cp1252", "T (°C)"),
        ("cp1252", "Cu (µg/l)"),
        ("cp1252", "Fläche m²"),
        ("cp1252", "Zn µg/g Pb µg/g EC µS/cm"),
        ("cp1252", "m³/s"),
        ("cp1252", "débit"),
        ("cp1252", "‰"),
        ("cp1252", "año"),
        ("cp1251", "Высота над морем"),
        ("shift_jis", "気温の観測値"),
        ("utf-16", "Höhe"),
        ("utf-8-sig", "Höhe"),
    ],
)
def test_names_in_the_encodings_that_spreadsheets_save(encoding, name, wells):
    frame = pd.read_csv("wells.csv")[["x", "y", "v"]].rename(columns={"v": name})
    frame.to_csv("e.csv", index=False, encoding=encoding)
    assert meshfree.read("e.csv").names == (name,)


@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y"]
)
def test_a_series_of_dates(spelling, has_header, command):
    days = pd.date_range("2023-12-20", periods=30, freq="3D")
    frame = pd.DataFrame({"date": days, "value": np.arange(30) / 4})
    frame.to_csv("s.csv", index=False, header=has_header, date_format=spelling)
    samples = meshfree.read("s.csv")
    assert_array_equal(samples.sites[:, 0], (days - pd.Timestamp(0)).days)
    assert_array_equal(samples.values, frame["value"])


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize("columns", [["x", "y"], ["name", "x", "y"]])
def test_a_target_without_coordinates_keeps_its_row(name, columns, wells, command):
    frame = pd.read_csv("wells.csv")
    frame.loc[[0, 5], ["x", "y", "v"]] = frame.loc[9, ["y", "v"]] = np.nan
    (frame[columns].to_csv if "csv" in name else frame[columns].to_excel)(name, index=False)
    command(f"interpolate wells.csv --kernel cubic --at {name} -o o.csv")
    assert_allclose(pd.read_csv("o.csv")["v"], frame["v"], atol=1e-6)


@pytest.mark.parametrize("units", [",m,m", ",-,-", "-,[m],[m]"])
def test_a_row_of_units_is_no_target(units, wells, command):
    Path("t.csv").write_text(f"name,x,y\n{units}\nA,500100,5200100\nB,500200,5200100\n")
    command("interpolate wells.csv --kernel cubic --at t.csv -o o.csv")
    assert_allclose(pd.read_csv("o.csv")["v"], [300, 400])


def test_a_row_is_a_total_only_if_its_numbers_are_one(wells):
    frame = pd.read_csv("wells.csv")
    frame.loc[[3, 38, 39], "name"] = ["Total", "Mean", "Max"]
    frame.to_csv("towns.csv", index=False)
    assert_on_plane(meshfree.read("towns.csv"), 40)
    frame = pd.read_csv("wells.csv").set_index("name")
    pd.concat([frame, frame.agg(["sum", "mean", "max"]).round(2)]).to_csv("sums.csv")
    with pytest.warns(meshfree.DataWarning, match="3 rows of totals"):
        assert_on_plane(meshfree.read("sums.csv"), 40)


def test_a_first_row_with_a_typo_is_no_header(wells):
    rows = pd.read_csv("wells.csv")[["x", "y", "v"]].to_csv(index=False, header=False)
    Path("s.csv").write_text("500100.5,52001O0,300.5\n" + rows)
    assert "line 1" in refusal("interpolate s.csv --grid 3 -o o.csv")


def test_a_cover_sheet_is_not_the_data(wells):
    with pd.ExcelWriter("b.xlsx") as book:
        cover = pd.DataFrame({"year": [2022, 2023, 2024], "crews": [3, 2, 4], "cost": [9, 8, 5]})
        cover.to_excel(book, sheet_name="Summary", index=False)
        pd.read_csv("wells.csv").to_excel(book, sheet_name="Wells", index=False)
    with pytest.warns(meshfree.DataWarning, match="Summary"):
        assert_on_plane(meshfree.read("b.xlsx"), 40)


def test_kept_cells_are_unchanged_and_run_as_no_formula(wells, command):
    cells = ["007", "1.10", "2E3", "NA", "-", "-12", "+41 44 123", 'a, "b"', "=1+1", "@x", "-2+A1"]
    pd.read_csv("wells.csv")[:11].assign(tag=cells).to_csv("t.csv", index=False)
    command("interpolate wells.csv --at t.csv --keep tag -o o.csv")
    found = pd.read_csv("o.csv", dtype=str, keep_default_na=False)["tag"]
    assert list(found) == [*cells[:8], *("'" + cell for cell in cells[8:])]
    command("interpolate wells.csv --at t.csv --keep tag -o o.parquet")
    assert list(pd.read_parquet("o.parquet")["tag"]) == cells


def test_a_redirection_replaces_no_input(wells):
    before = Path("wells.csv").read_bytes()
    with open("wells.csv") as given:
        line = "interpolate - --grid 3 -o wells.csv"
        assert subprocess.run([*COMMAND, *line.split()], stdin=given).returncode == 2
    with open("wells.csv", "a") as output:
        line = "interpolate wells.csv --grid 3 -o -"
        assert subprocess.run([*COMMAND, *line.split()], stdout=output).returncode == 2
    assert Path("wells.csv").read_bytes() == before


def test_a_closed_pipe_does_not_lose_the_model(wells):
    line = "interpolate wells.csv --kernel cubic --grid 300 --save m.npz -o -"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.PIPE) as running:
        running.stdout.readline()
        running.stdout.close()
    assert_allclose(meshfree.Model.load("m.npz")([[500_100, 5_200_100]]), 300)
