"""What must hold before a report is worth starting."""

from collections.abc import Iterable
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from pricepoint.model.errors import InputError
from pricepoint.tables.write import check_output


def require_extra() -> None:
    """Refuse if the libraries that draw the report are not installed."""
    if missing := [name for name in ("matplotlib", "jinja2") if find_spec(name) is None]:
        raise InputError(
            f"Reports and charts need {' and '.join(missing)}. "
            'In the project\'s folder, run: pip install ".[report]"'
        )


def check_report(path: str | PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse a report that could not be drawn or written."""
    check_output(path, inputs)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End its name in .html.")
    require_extra()
