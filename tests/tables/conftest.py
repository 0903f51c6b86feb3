import pytest
import xlsxwriter


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write text or bytes to a file in the working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def save_book(tmp_path, monkeypatch):
    """Write a workbook with a sheet of rows for each keyword, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(**sheets):
        with xlsxwriter.Workbook("book.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        return "book.xlsx"

    return write
