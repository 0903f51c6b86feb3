"""Workbooks, Parquet and frames."""

import subprocess
import sys
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from pricepoint.tables import frames, limits, load, sheet_xml
from pricepoint.tables.read import read_market
from tests.tables.samples import BUDGETS, LONG, budgets_of, refusal

ROWS = [
    {"consumer": consumer, "product": product, "budget": budget}
    for consumer, budgets in BUDGETS.items()
    for product, budget in budgets.items()
]
SHEET = [list(ROWS[0]), *(list(row.values()) for row in ROWS)]
FRAME = pl.DataFrame(ROWS)
PANDAS = pd.DataFrame(ROWS)


@pytest.mark.parametrize(
    "source",
    [
        ROWS,
        FRAME,
        FRAME.lazy(),
        FRAME.to_dict(as_series=False),
        FRAME.cast({"product": pl.Categorical, "budget": pl.Decimal(10, 2)}),
        FRAME.cast(pl.String),
        PANDAS,
        PANDAS.convert_dtypes(),
        PANDAS.astype({"product": "category", "budget": object}),
        PANDAS.set_index(["consumer", "product"]),
        PANDAS.set_axis([9, 7, 5, 3, 1]),
        PANDAS.pivot(index="consumer", columns="product"),
        PANDAS.pivot(index="consumer", columns="product", values="budget").rename_axis(None),
    ],
)
def test_frames(source):
    market = read_market(source)
    assert budgets_of(market) == BUDGETS
    assert market.warnings == ()


def test_pandas_needs_no_pyarrow():
    script = (
        "import sys; sys.modules['pyarrow'] = None\n"
        "import pandas; from pricepoint.tables.read import read_market\n"
        f"print(read_market(pandas.DataFrame({ROWS})).product_names)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "('Basic', 'Plus', '007')\n", done.stderr


@pytest.mark.parametrize("ids", [[7, 3, 7], [7.0, 3.0, 7.0], [-7, 2**40, -7], [2**70, 3, 2**70]])
def test_numbers_as_names_keep_their_order(ids):
    market = read_market({"consumer": ids, "product": [2, 1, 1], "budget": [1, 2, 3]})
    assert list(budgets_of(market).items()) == [
        (str(int(ids[0])), {"2": 1, "1": 3}),
        (str(int(ids[1])), {"1": 2}),
    ]


def test_short_floats_are_the_decimals_that_they_stand_for():
    assert read_market(pl.DataFrame({"a": [123.45]}).cast(pl.Float32)).budget == [123_450_000]


def test_numbers_among_text_keep_their_value():
    market = read_market(
        {"a": [1.234, "9,5", Decimal("2.345"), None, "1.234"], "b": [1] * 5}, decimal=","
    )
    assert [row.get("a") for row in budgets_of(market).values()] == [1.234, 9.5, 2.345, None, 1234]


def test_a_frame_counts_rows_from_one():
    message = refusal(FRAME.with_columns(budget=pl.Series(["1", "ten", "1", "1", "1"])))
    assert message.startswith('The budgets table, row 2, column "budget"')


@pytest.mark.parametrize("large", [0, 10])
def test_parquet_files_and_folders(tmp_path, monkeypatch, large):
    monkeypatch.setattr(frames, "_LARGE", large)
    FRAME[:2].with_columns(stamp=2**40).write_parquet(tmp_path / "a[1].parquet")
    FRAME[2:].with_columns(stamp=2**40).write_parquet(tmp_path / "b.parquet")
    assert budgets_of(read_market(tmp_path / "a[1].parquet")) == {"ann": BUDGETS["ann"]}
    assert budgets_of(read_market(tmp_path)) == BUDGETS


def test_the_format_is_told_from_the_content(save):
    assert budgets_of(read_market(save(LONG, "export.xls"))) == BUDGETS
    assert "not a workbook that can be opened" in refusal(save(b"PK\x03\x04 cut off", "a.xlsx"))
    assert "damaged" in refusal(save(b"PAR1\x15 cut off", "a.parquet"))


def test_each_table_is_found_on_its_own_sheet(save_book):
    path = save_book(
        Cover=[["Survey"], ["Respondents", 3]],
        Blank=[],
        Costs=[["Products"], ["product", "cost"], ["Plus", 2], ["Basic", 1], ["007", 0]],
        Data=[["Results"], [], *([None, *row] for row in SHEET)],
    )
    market = read_market(path, path)
    assert budgets_of(market) == BUDGETS
    assert market.cost.tolist() == [2_000_000, 1_000_000, 0]
    assert market.warnings == ()


def test_sheets_that_are_alike_must_be_chosen(save_book):
    path = save_book(May=SHEET[:2], June=SHEET)
    assert '--sheet "May"' in refusal(path)
    assert 'Did you mean "June"?' in refusal(path, sheet="Juen")
    assert budgets_of(read_market(path, sheet="june")) == BUDGETS
    assert budgets_of(read_market(path + "#June")) == BUDGETS


def test_numbers_stored_as_text_beside_real_ones(save_book):
    path = save_book(Data=[["id", "a", "b", "c", "d"], [1, 1.234, "9,5", "1.234", " 7 "]])
    assert "--decimal" in refusal(path)
    market = read_market(path, decimal="comma")
    assert budgets_of(market) == {"1": {"a": 1.234, "b": 9.5, "c": 1234, "d": 7}}


@pytest.mark.parametrize(("value", "shown"), [("#DIV/0!", "#DIV/0!"), ("", "never calculated")])
def test_a_formula_without_a_value_is_not_a_blank(tmp_path, value, shown):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(SHEET, start=2):
            sheet.write_row(number, 1, row)
        sheet.write_formula("D5", "=1/0", None, value)
    message = refusal(tmp_path / "book.xlsx")
    assert 'row 5, column "budget"' in message
    assert shown in message


def test_a_stray_cell_far_away_is_refused_before_it_takes_all_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["a", 5])
        sheet.write("XFD1048576", 1)
    assert "Delete any stray cells" in refusal(tmp_path / "book.xlsx")


def test_limits(save, save_book, monkeypatch):
    monkeypatch.setattr(sheet_xml, "MAX_UNPACKED_BYTES", 1000)
    assert "bytes when unpacked, and the limit is 1,000" in refusal(save_book(Data=SHEET))
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    FRAME.write_parquet("table.parquet")
    for source in (save(LONG), FRAME, "table.parquet"):
        assert "rows, and the limit is 4" in refusal(source)
    monkeypatch.setattr(load, "MAX_FILE_BYTES", 10)
    assert "bytes, and the limit is 10" in refusal("table.csv")
