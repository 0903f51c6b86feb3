"""What a new user waits for, from a wheel installed outside the checkout. POSIX only."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.harness import DOCS, Settings, table, verdict

_EXAMPLE = ["optimize", "budgets.csv", "--products", "products.csv", "--ending", "9"]


def run(settings: Settings) -> str:
    bids = settings.data.resolve() / "data" / "food-bids" / "bids.xlsx"
    columns = ["consumer=SubjectID", "product=ProductID", "budget=bid"]
    real = ["optimize", str(bids), "--where", "Block=1", "--rule", "min", "--time-limit", "5"]
    real += [word for column in columns for word in ("--column", column)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(DOCS.parent / "examples", folder, dirs_exist_ok=True)
        _install(folder / "site")
        first = _seconds(folder, _EXAMPLE, cache="first")
        later = median(_seconds(folder, _EXAMPLE, cache="first") for _ in range(3))
        usage = median(_seconds(folder, ["--help"], cache="first") for _ in range(5))
        checks = [("first run of the README's example, compiling included", first, 30)]
        if not settings.quick:
            checks.append(
                ("first run on food-bids, 5 s limit", _seconds(folder, real, "other"), 30)
            )
    checks += [("later runs of the example", later, 3), ("`--help`", usage, 0.5)]
    rows = [
        [what, f"{took:.2f} s", f"{most} s", verdict(took < most)] for what, took, most in checks
    ]
    return "Whole commands, by the wall clock, from an installed wheel.\n\n" + table(
        ["command", "measured", "target", "result"], rows
    )


def _install(site: Path) -> None:
    """Install the package alone. Its dependencies are this interpreter's."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(site)]
    subprocess.run([*pip, str(DOCS.parent)], check=True, capture_output=True, timeout=300)


def _seconds(folder: Path, arguments: list[str], cache: str) -> float:
    places = {"PYTHONPATH": str(folder / "site"), "NUMBA_CACHE_DIR": str(folder / cache)}
    began = time.perf_counter()
    subprocess.run(
        [folder / "site" / "bin" / "pricepoint", *arguments],
        cwd=folder,
        env=os.environ | places,
        check=True,
        capture_output=True,
        timeout=300,
    )
    return time.perf_counter() - began
