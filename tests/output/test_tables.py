import csv
import io

import numpy as np
import pandas as pd
import pytest

from capjax.output.result import Table
from capjax.output.tables import as_csv, readable
from capjax.output.terminal import as_text, compose


@pytest.mark.parametrize(
    ("name", "values", "heading", "unit", "cells"),
    [
        ("year", [2021.0, np.nan], "Year", "", ["2021", ""]),
        ("age", pd.array([2, None], dtype="Int64"), "Age", "", ["2", ""]),
        ("ssb_q05_kt", [261.2345, 0.0], "SSB 5%", "kt", ["261.2", "0.0"]),
        ("ssb_q975_kt", [12345.678, -1e-9], "SSB 97.5%", "kt", ["12,346", "0"]),
        ("catch_kt", [62.5, 5000], "Catch", "kt", ["62.5", "5000.0"]),
        ("risk", [0.04987, 1e-6, 0], "Risk", "%", ["4.99", "<0.01", "0.00"]),
        ("no_catch_risk", [0.000727, 1], "No catch risk", "%", ["0.07", "100.00"]),
        ("f", [0.0016, 0.3783], "F", "", ["0.0016", "0.3783"]),
        ("estimate", [123.456, 0.0123456, 2e-7], "Estimate", "", ["123.5", "0.0123", "2.00e-07"]),
        ("nll", [148.5777], "NLL", "", ["148.58"]),
        ("upper", [np.inf, 1.5, 1e300], "Upper", "", ["inf", "1.5", "1e+300"]),
        ("fixed", [True, False], "Fixed", "", ["yes", "no"]),
        ("value", ["ok", 1 / 3, None], "Value", "", ["ok", "0.333", ""]),
        ("My stratum_kt", [np.nan], "My stratum_kt", "", [""]),
    ],
)
def test_columns_are_rounded_and_named_for_reading(name, values, heading, unit, cells):
    (column,) = readable(pd.DataFrame({name: values}))
    assert (column.heading, column.unit, column.cells) == (heading, unit, cells)


def test_text_gives_headline_brief_tables_notes_and_warnings_in_order(toy):
    text = as_text(toy(profile=True))
    places = [text.index(part) for part in ("Advice: catch", "Risk (%)", "Note:", "Warning:")]
    assert places == sorted(places)
    assert "Profile" not in text
    assert text.isascii()


def test_a_narrow_terminal_continues_a_table_below_and_cuts_no_number():
    frame = pd.DataFrame({"year": [2021], **{f"c{n}_kt": [1234560 + n] for n in range(8)}})
    text = compose("", [Table("Wide", frame)], [], [], width=30)
    assert all(f"1,234,56{n}" in text for n in range(8))
    assert max(map(len, text.splitlines())) <= 30
    assert text.count("2021") == 4


def test_a_table_by_year_and_age_repeats_both_where_it_continues():
    frame = pd.DataFrame({"year": [2021], "age": [17], "a_kt": [1234560], "b_kt": [1234561]})
    rows = [line.split() for line in compose("", [Table("", frame)], [], [], 25).splitlines()]
    assert ["2021", "17", "1,234,560"] in rows and ["2021", "17", "1,234,561"] in rows


def test_an_empty_table_says_so():
    assert compose("", [Table("None", pd.DataFrame({"a": []}))], [], []) == "None\n(no rows)"


def test_markup_and_control_codes_stay_text_in_the_terminal(toy):
    text = as_text(toy(label="[red]x\x1b[2J\r\u202e"))
    assert text.count(r"[red]x\x1b[2J\r\u202e") == 3
    assert not set(text) & set("\x1b\r\u202e")


def test_csv_defuses_formulas_and_keeps_numbers():
    texts = ["=1+1", " +A1", "-A1", "@SUM(A1)", "\t=A1", "a;=A1", "-3.5", "Tromsø"]
    frame = pd.DataFrame({"=name": texts, "change": -1 / 3, "count": -2, "gap": np.nan})
    header, *rows = csv.reader(io.StringIO(as_csv(frame).decode("utf-8-sig")))
    assert header == ["'=name", "change", "count", "gap"]
    assert [row[0] for row in rows] == [
        *("'=1+1", "' +A1", "'-A1", "'@SUM(A1)", "' =A1", "a;'=A1", "-3.5", "Tromsø")
    ]
    assert rows[0][1:] == [repr(-1 / 3), "-2", ""]
