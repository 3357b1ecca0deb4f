import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
from python_calamine import CalamineWorkbook

from varcli.report import workbook
from varcli.report.tables import from_frame


def render_workbook(tables):
    return workbook.render_workbook({name: from_frame(table) for name, table in tables.items()})


def opened(tables):
    return openpyxl.load_workbook(io.BytesIO(render_workbook(tables)))


def test_numbers_stay_numbers_and_gaps_stay_empty():
    table = pd.DataFrame(
        {
            "window": pd.Series([250, "expanding", None], dtype=object),
            "breaches": pd.array([3, None, 0], "Int64"),
            "mean_es": [0.0123456789012345, np.inf, np.nan],
            "flag": [True, False, True],
        }
    )
    sheet = opened({"summary": table})["summary"]
    assert list(sheet.values) == [
        ("window", "breaches", "mean_es", "flag"),
        (250, 3, 0.0123456789012345, True),
        ("expanding", None, "inf", False),
        (None, 0, None, True),
    ]
    assert sheet.freeze_panes == "B2"
    assert sheet.auto_filter.ref == "A1:D4"


def test_text_is_never_a_formula_a_link_a_number_or_markup():
    names = [
        "=1+1",
        "{=SUM(A1)}",
        "https://example.com",
        "mailto:a@b",
        "0005",
        "<r>a&b</r>",
        "日経平均",
        " x ",
    ]
    tables = {"summary": pd.DataFrame({"=series": names})}
    cells = [cell for (cell,) in opened(tables)["summary"]]
    assert [cell.value for cell in cells] == ["=series", *names]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    second_reader = CalamineWorkbook.from_filelike(io.BytesIO(render_workbook(tables)))
    assert second_reader.get_sheet_by_index(0).to_python()[1:] == [[name] for name in names]


def test_text_too_long_for_a_cell_says_it_was_cut():
    value = opened({"t": pd.DataFrame({"note": ["x" * 40_000]})})["t"]["A2"].value
    assert len(value) == 32_767
    assert value.endswith("too long for a cell]")


def test_a_table_longer_than_a_sheet_goes_on_and_loses_no_row(monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    book = opened({"years": pd.DataFrame({"n": range(7)}), "fits": pd.DataFrame({"n": range(3)})})
    assert book.sheetnames == ["years 1 of 3", "years 2 of 3", "years 3 of 3", "fits"]
    assert [value for sheet in book.worksheets[:3] for (value,) in sheet.values] == [
        *("n", 0, 1, 2, "n", 3, 4, 5, "n", 6)
    ]


def test_any_table_name_and_an_empty_table_make_a_sheet():
    names = ["a/b", "A_B", "x" * 40, "x" * 41, "", "History"]
    book = opened(dict.fromkeys(names, pd.DataFrame({"series": []})))
    assert book.sheetnames == ["a_b", "A_B~2", "x" * 31, "x" * 29 + "~2", "table", "History~2"]
    assert all(list(sheet.values) == [("series",)] for sheet in book)


def test_holds_no_clock_time():
    tables = {"summary": pd.DataFrame({"series": ["SPY"], "var": [0.02]})}
    content = render_workbook(tables)
    assert content == render_workbook(tables)
    assert {entry.date_time[0] for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()} == {1980}
    properties = opened(tables).properties
    assert properties.created.year == properties.modified.year == 2000
