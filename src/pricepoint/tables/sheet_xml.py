"""Look inside an .xlsx file for what its reader doesn't tell: sizes, and cells with no value.

The reader lays a sheet out as one dense block, so a single far-off cell could take all memory. It
also gives ``#DIV/0!`` and formulas never calculated as blanks, which would mean "not interested".
"""

import io
import re
import zipfile
from xml.etree import ElementTree

from pricepoint.tables.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, check_limit

_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"'
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,})\d+"[^>/]*>')
_FAR_ROW = re.compile(rb' r="[A-Z]+(\d{5,})"[^>/]*>')
_ERROR = re.compile(rb' t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


class SheetFiles:
    """The sheets' XML. For other kinds of workbook there is none, and nothing is found."""

    def __init__(self, content: bytes, label: str) -> None:
        self._paths: dict[str, str] = {}
        if not content.startswith(b"PK"):
            return
        self._archive = archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        remedy = "Save the table as CSV or Parquet."
        check_limit(label, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked", remedy)
        members = {name.lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return
        links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        book = ElementTree.fromstring(archive.read(members["xl/workbook.xml"]))
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            path = "xl/" + targets[link].lstrip("/").removeprefix("xl/")
            self._paths[sheet.get("name", "")] = members.get(path.lower(), path)

    def has_cells(self, sheet: str) -> bool:
        """Whether a sheet is a grid, not a chart."""
        return "chartsheets/" not in self._paths.get(sheet, "")

    def inspect(self, sheet: str, label: str) -> dict[int, dict[int, str]]:
        """Refuse a sheet that spans too much. Return its valueless cells, by column and row."""
        if sheet not in self._paths:
            return {}
        xml = self._archive.read(self._paths[sheet])
        width = max(map(_column_number, set(_FAR_COLUMN.findall(xml))), default=26)
        height = max(map(int, set(_FAR_ROW.findall(xml))), default=min(10_000, xml.count(b"row ")))
        remedy = "Delete any stray cells far from the table, or save it as CSV or Parquet."
        check_limit(label, width * height, MAX_SHEET_CELLS, "cells in its used range", remedy)
        found = [(error.start(), error[1].decode()) for error in _ERROR.finditer(xml)]
        found += [(f.start(), "=(formula never calculated)") for f in _UNCALCULATED.finditer(xml)]
        faults: dict[int, dict[int, str]] = {}
        for offset, text in found:
            start = max(xml.rfind(b"<c ", 0, offset + 1), 0)
            cell = re.match(_CELL, xml[start : start + 200])
            if cell and (text[:1] != "=" or b't="str"' not in xml[start:offset]):
                faults.setdefault(_column_number(cell[1]) - 1, {})[int(cell[2]) - 1] = text
        return faults


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
