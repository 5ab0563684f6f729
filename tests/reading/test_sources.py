"""Paths, standard input, DataFrames, folders and workbooks, and the limits on them."""

import io
import os
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capjax.core import quantities as q
from capjax.core.errors import InputError
from capjax.core.remarks import repeating
from capjax.reading import SURVEY, Column, Schema, Source, limits, load, read

SERIES = Schema(
    "series",
    (Column("year", q.YEAR), Column("value", q.Quantity("a value", possible=(-1e100, 1e100)))),
)
WITH_BLANKS = Schema(
    "series", (Column("year", q.YEAR), Column("value", q.Quantity("a value"), blank_ok=True))
)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_dataframe_comes_back_bit_for_bit_with_its_named_index(dtype):
    values = np.random.default_rng(0).lognormal(0, 8, 200).astype(dtype)
    frame = pd.DataFrame({"value": values}, index=pd.RangeIndex(1800, 2000, name="year"))
    table = read(load(frame), SERIES).frame
    assert table["year"].tolist() == list(range(1800, 2000))
    assert (table["value"].to_numpy() == values.astype("float64")).all()


def test_a_failed_formula_is_not_an_empty_cell(reads):
    rows = [["year", "value"], [2020, 1.5], [2021, "#N/A"]]
    found = reads(saved(workbook(A=rows)), WITH_BLANKS).frame["value"]
    np.testing.assert_array_equal(found, [1.5, np.nan])
    with pytest.raises(InputError, match=r"row 4, column 'value', value '#DIV/0!'"):
        reads(saved(workbook(A=[*rows, [2022, "#DIV/0!"]])), WITH_BLANKS)


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2*2"])
def test_a_saved_run_keeps_the_empty_cell_that_it_took_a_formula_for(reads, cell):
    content = saved(workbook(A=[["year", "value"], [2020, 1.5], [2021, cell]]))
    with repeating():
        table = reads(content, WITH_BLANKS)
    np.testing.assert_array_equal(table.frame["value"], [1.5, np.nan])
    assert cell in table.warnings[0]
    with pytest.raises(InputError, match="row 3"):
        reads(content, WITH_BLANKS)


def with_formula(cell, calculation=""):
    """A workbook whose value for 2021 is that XML."""
    book = workbook(A=[["year", "value"], [2020, 1.5], [2021, 7]])
    book.calculation = None
    with (
        zipfile.ZipFile(io.BytesIO(saved(book))) as plain,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as changed,
    ):
        for name in plain.namelist():
            text = re.sub('<c r="B3".*?</c>', f'<c r="B3"{cell}</c>', plain.read(name).decode())
            changed.writestr(name, text.replace("</workbook>", f"{calculation}</workbook>"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(workbook(A=[["year", "value"], [2020, 1.5], [2021, "=B2*2"]])),
        with_formula(' t="str"><f>B2*2</f>'),
        with_formula("><f>B2*2</f><v>0</v>", '<calcPr fullCalcOnLoad="1"/>'),
    ],
    ids=["an empty result", "no result", "a 0 to be calculated"],
)
def test_a_formula_that_was_never_calculated_is_refused(reads, content):
    with pytest.raises(InputError, match=r"row 3, column 'value', value '=B2\*2': is a formula"):
        reads(content, WITH_BLANKS)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("><f>B2*2</f><v>3</v>", 3),
        ('><f t="shared" si="0"/><v>0</v>', 0),
        (' t="str"><f>IF(B2&gt;1,"",1)</f><v></v>', np.nan),
    ],
)
def test_a_calculated_formula_is_its_result(reads, cell, expected):
    found = reads(with_formula(cell), WITH_BLANKS).frame["value"]
    np.testing.assert_array_equal(found, [1.5, expected])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(b"year,value\n2020,3\n"), encoding="utf-8")
    )
    assert read(load("-"), SERIES).frame["value"].tolist() == [3]


def test_what_cannot_be_loaded_names_the_option(tmp_path):
    with pytest.raises(InputError, match=r"--cod .*none\.csv: no such file"):
        load(tmp_path / "none.csv", "cod")
    with pytest.raises(InputError, match="--cod takes a path or a DataFrame, not a list"):
        load([1], "cod")


def test_a_folder_gives_the_same_bytes_whenever_its_files_were_written(tmp_path):
    (tmp_path / "a.csv").write_text("year,value\n2020,3\n")
    before = load(tmp_path)
    os.utime(tmp_path / "a.csv", (1e9, 1e9))
    assert load(tmp_path).content == before.content
    assert before.name == tmp_path.name
    assert read(Source("copy.zip", before.content), SERIES).frame["value"].tolist() == [3]


def test_the_sheet_with_the_columns_is_found(reads):
    rows = [["Series"], [], [None, "Year", "Value"], [None, 2020, 1.234], [None, 2021, "2,5"]]
    frame = reads(saved(workbook(About=[["Read me"]], Data=rows)), SERIES).frame
    assert frame["value"].to_dict() == {4: 1.234, 5: 2.5}


def test_two_fitting_sheets_need_a_choice(reads):
    content = saved(workbook(A=[["year", "value"], [2020, 1]], B=[["year", "value"], [2020, 2]]))
    with pytest.raises(InputError, match=r"'A', 'B' all have .* --sheet"):
        reads(content, SERIES)
    for sheet in ("b", "survey=2"):
        assert reads(content, SERIES, sheet=sheet).frame["value"].tolist() == [2]
    with pytest.raises(InputError, match="no sheet 'C'"):
        reads(content, SERIES, sheet="C")


def test_a_far_cell_is_refused_before_the_sheet_is_built(reads):
    book = workbook(A=[["year", "value"], [2020, 1]])
    book["A"]["ZZ1000000"] = 1
    with pytest.raises(InputError, match="more than 20,000,000 cells"):
        reads(saved(book), SERIES)


def test_limits(reads, monkeypatch, tmp_path):
    content = saved(workbook(A=[["year", "value"], *[[2020, 1]] * 500]))
    monkeypatch.setattr(limits, "MAX_BYTES", len(content))
    with pytest.raises(InputError, match="bytes once unzipped"):
        reads(content, SERIES)
    (tmp_path / "big").write_bytes(content + b" ")
    with pytest.raises(InputError, match=f"more than {len(content):,} bytes"):
        load(tmp_path / "big")
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(reads("year,value\n" + "2020,1\n" * 3, SERIES).frame) == 3
    with pytest.raises(InputError, match="more than 3 rows"):
        reads("year,value\n" + "2020,1\n" * 4, SERIES)


def test_heavy_modules_load_only_when_needed(bundled):
    program = f"""
import sys, capjax.reading.options
assert not {{"pandas", "numpy", "jax"}} & set(sys.modules)
from capjax.reading import SURVEY, load, read
read(load({str(bundled / "survey_2004_2021.csv")!r}), SURVEY)
assert not {{"jax", "python_calamine", "charset_normalizer"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


PIECES = [*',;\t\n"-.#0 ', "", "NA", "1e308", "14", "age2", "Total", "\r", "\x00", "é", "²"]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 4), st.sampled_from(PIECES)), max_size=4)
)
def test_a_damaged_survey_gives_sound_numbers_or_an_input_error(edits):
    text = "year,length_cm,age1,age2,weight_g\n2021,13.5,5,2,11\n2021,14,1,3,13\n2021,14.5,0,4,15\n"
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        frame = read(Source("in.csv", text.encode()), SURVEY).frame
    except InputError as error:
        assert str(error).startswith("in.csv")
    else:
        numbers = frame.filter(like="age").to_numpy()
        assert np.isfinite(numbers).all() and (numbers >= 0).all()
