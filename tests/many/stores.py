"""Synthetic stores, and ways to watch a run of them."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

QUICK = {"method": "search", "iterations": 5, "seed": 3}
FLAGS = "--method search --iterations 5 --seed 3"


def stores(count, consumers=12, products="abc"):
    size = count * consumers * len(products)
    return pl.DataFrame(
        {
            "store": np.repeat([f"s{n:02}" for n in range(count)], size // count),
            "consumer": np.arange(size) // len(products) % consumers,
            "product": list(products) * (count * consumers),
            "budget": np.random.default_rng(count).integers(5, 60, size),
        }
    )


def start(line):
    command = [sys.executable, "-m", "pricepoint", *line.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def saved_lines():
    return sum(max(0, path.read_bytes().count(b"\n") - 1) for path in Path().rglob("*.jsonl"))


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def children(pid="self"):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False
