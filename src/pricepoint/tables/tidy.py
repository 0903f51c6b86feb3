"""Drop what surrounds the data: empty rows and columns, question text and footnotes."""

import re

import numpy as np
import polars as pl

from pricepoint.model.errors import InputError
from pricepoint.tables.amounts import tally
from pricepoint.tables.cells import as_text, is_empty
from pricepoint.tables.spelling import SPACES, is_amount, is_text
from pricepoint.tables.table import Table, counted, shorten

_MOST_HEADER_ROWS = 3
_LOOKED_AT = 200
_SUBHEADER = re.compile(
    r"""\?|^\{"ImportId|^(open-ended )?response$|^[(\[]?(in )?([$€£¥]|usd|eur|gbp|chf)[)\]]?$""",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"(source|notes?|filters?( applied)?)\s*:|[#*] |(exported|generated|created|printed|downloaded)"
    r"(:| on | by | at | from | \d)|\(?\d+ (rows?|records?)\b|end of (report|file|data)|©",
    re.IGNORECASE,
)


def tidy(table: Table) -> Table:
    """Return the data alone, and note what was skipped."""
    unnamed = [name for name, header in table.headers.items() if not header]
    table = table.without(name for name in unnamed if is_empty(table.frame[name]).all())
    if table.headers:
        table = _drop_footnotes(_drop_subheaders(_drop_empty_rows(table)))
    if not (len(table) and table.headers):
        raise InputError(f"{table.label} has no rows of data. Put them under a header row.")
    return table


def _drop_empty_rows(table: Table) -> Table:
    first, *others = table.frame.get_columns()
    empty = np.flatnonzero(is_empty(first))
    for column in others:
        if len(empty):
            empty = empty[is_empty(column.gather(empty))]
    if not len(empty):
        return table
    table.note(f"skipped {counted(len(empty), 'empty row')}.")
    if empty[0] == len(table) - len(empty):
        return table.slice(0, empty[0])
    return table.take(np.delete(np.arange(len(table)), empty))


def _texts(table: Table, position: int) -> list[str]:
    cells = (as_text(column.slice(position, 1)).item() for column in table.frame)
    return [(cell or "").strip(SPACES) for cell in cells]


def _drop_subheaders(table: Table) -> Table:
    """Skip the rows of question text that survey tools put under the header."""
    if any(dtype != pl.String for dtype in table.frame.dtypes):
        return table
    for _ in range(_MOST_HEADER_ROWS):
        if len(table) < 2 or not (text := _subheader(table)):
            break
        table.note(f'skipped row {table.rows[0]}, a second header ("{shorten(text, 40)}").')
        table = table.slice(1)
    return table


def _subheader(table: Table) -> str | None:
    """Return a cell that shows the first row to be a header. A mistyped answer must not."""
    cells = [(cell or "").strip(SPACES) for cell in table.frame.row(0)]
    if any(map(is_amount, cells)):
        return None
    over_amounts = []
    for cell, column in zip(cells, table.frame.slice(1, _LOOKED_AT), strict=True):
        if not is_text(cell):
            continue
        amounts, others = tally(column)
        if amounts and amounts >= others - _MOST_HEADER_ROWS:
            over_amounts.append((cell, table.headers[column.name]))
        elif (column == cell).any() and not _SUBHEADER.search(cell):
            return None  # a name that is used again
    texts = [cell for cell, _ in over_amounts]
    varied = len(set(texts)) == len(texts)
    for cell, header in over_amounts:
        asks = _SUBHEADER.search(cell) and (len(cell.split()) > 1 or "?" not in cell)
        if asks or cell == header or (varied and len(cell.split()) > 4):
            return cell
    # Labels under codes, as in Q1, Q2 over Basic, Plus: the id column has one as well.
    first = table.frame.to_series(0).slice(1, _LOOKED_AT)
    labelled = is_text(cells[0]) and not tally(first)[1]
    return texts[-1] if labelled and varied and len(texts) > 2 else None


def _drop_footnotes(table: Table) -> Table:
    while len(table) > 1 and table.frame.dtypes[0] == pl.String:
        if not _FOOTNOTE.match((table.frame.item(-1, 0) or "").strip(SPACES)):
            break
        text, *rest = _texts(table, len(table) - 1)
        if any(rest):
            break
        table.note(f'skipped row {table.rows[-1]}, a footnote ("{shorten(text, 40)}").')
        table = table.slice(0, len(table) - 1)
    return table
