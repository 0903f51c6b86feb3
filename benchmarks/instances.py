"""The public instances, read in their published formats, and the synthetic shop markets."""

import csv
import re
import runpy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import pricepoint as pp


@dataclass(frozen=True)
class Instance:
    """A row of ``reference.csv``."""

    data: Path
    set: str
    name: str
    rule: str
    best: float
    proven: bool
    source: str
    cplex_seconds: float | None
    cpp_peer: float | None

    @property
    def label(self) -> str:
        """A short name for tables."""
        if self.set == "envy-free":
            sizes = re.findall(r"\b[nbi]=\d+", self.name)
            return f"{self.name.split('/')[1]} {' '.join(sizes)}"
        if self.set == "shop":
            consumers, products, *_ = map(int, self.name.split())
            return f"shop {consumers:,} × {products:,}"
        return self.name.removeprefix("RPPT_DATA_").removesuffix("_INS1.txt").replace("_", " ")

    def market(self) -> pp.Market:
        path = self.data / "data" / self.set / self.name
        if self.set == "shop":
            return pp.read_market(shop(self.data, *map(int, self.name.split())))
        if self.set == "food-bids":
            columns = {"consumer": "SubjectID", "product": "ProductID", "budget": "bid"}
            return pp.read_market(path, column=columns, where={"Block": "1"})
        if self.set == "envy-free":
            return pp.read_market(_envy_free(path), step=0.000001)
        return pp.read_market(_rank_ties(path) if self.set == "rank-ties" else _rank_pricing(path))


def instances(data: Path, of_set: str) -> list[Instance]:
    """Return one set's instances, in the order of ``reference.csv``."""
    with (data / "data" / "reference.csv").open() as file:
        return [_instance(data, row) for row in csv.DictReader(file) if row["set"] == of_set]


@lru_cache(maxsize=1)
def shop(data: Path, consumers: int, products: int, considered: int, seed: int = 1) -> pl.DataFrame:
    """Return the long budgets table that ``shop.py`` writes."""
    return runpy.run_path(str(data / "shop.py"))["shop"](consumers, products, considered, seed)


def _instance(data: Path, row: dict[str, Any]) -> Instance:
    seconds, peer = (float(row[key]) if row[key] else None for key in ("cplex_seconds", "cpp_peer"))
    known = (float(row["best"]), row["proven"] == "yes", row["source"], seconds, peer)
    return Instance(data, row["set"], row["instance"], row["rule"], *known)


def _envy_free(path: Path) -> pl.DataFrame:
    """Some files run on past the count in their header. The published results stop at it."""
    with path.open() as file:
        count = int(file.readline().split()[2])
        consumer, product, budget = np.loadtxt(file, max_rows=count, unpack=True)
    names = {"consumer": consumer.astype(int), "product": product.astype(int)}
    return pl.DataFrame({**names, "budget": budget})


def _rank_pricing(folder: Path) -> pl.DataFrame:
    budget, score = (
        np.loadtxt(folder / name, delimiter=";", skiprows=1)[:, 1:]
        for name in ("budgets.csv", "satisfaction.csv")
    )
    return _one_budget_each(budget.ravel(), np.where(score == -10, 0, score.max() + 1 - score).T)


def _rank_ties(path: Path) -> pl.DataFrame:
    rank, budget = (
        np.array(numbers.split(), float) for numbers in re.findall(r"\[([^]]*)]", path.read_text())
    )
    return _one_budget_each(budget, rank.reshape(len(budget), -1))


def _one_budget_each(budget: np.ndarray, rank: np.ndarray) -> pl.DataFrame:
    """`rank` has a row per consumer, with 0 for "not interested"."""
    consumer, product = np.nonzero(rank)
    columns = {"budget": budget[consumer], "rank": rank[consumer, product]}
    return pl.DataFrame({"consumer": consumer, "product": product, **columns})
