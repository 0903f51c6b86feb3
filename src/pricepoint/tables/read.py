"""Read a market from tables."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pricepoint.model.market import Market, make_market
from pricepoint.model.money import array_to_micros, to_micros
from pricepoint.model.product import Product


def load(source: Any) -> pl.DataFrame:
    if not isinstance(source, str | Path):
        return pl.DataFrame(source, infer_schema_length=None)
    readers: Any = {".parquet": pl.read_parquet, ".xlsx": pl.read_excel}
    return readers.get(Path(source).suffix, pl.read_csv)(source)


def _pairs(given: Any) -> Any:
    return given.items() if isinstance(given, dict) else [p.split("=", 1) for p in given or ()]


def read_market(
    budgets: Any,
    products: Any = None,
    *,
    ladders: Any = (),
    min_gap: Any = 0,
    step: Any = None,
    ending: Any = None,
    column: Any = None,
    where: Any = None,
    **reading: Any,
) -> Market:
    """Read a market from a clean long table of budgets and a table of products."""
    frame = load(budgets).rename({name: role for role, name in _pairs(column)})
    for name, value in _pairs(where):
        frame = frame.filter(pl.col(name).cast(pl.String) == str(value))
    frame = frame.with_columns(pl.col("consumer", "product").cast(pl.String))
    listed, rungs = {}, {}
    for row in [] if products is None else load(products).to_dicts():
        row = {key: value for key, value in row.items() if value is not None}
        name, _ = str(row.pop("product")), row.pop("ladder", None)
        if "rung" in row:
            rungs[name] = row.pop("rung")
        for key in row.keys() & {"cost", "price", "min_price", "max_price"}:
            row[key] = to_micros(row[key], key)
        if "prices" in row:
            row["prices"] = tuple(to_micros(p, "prices") for p in str(row["prices"]).split("|"))
        listed[name] = Product(name, **row)
    for name in frame["product"].unique(maintain_order=True):
        listed.setdefault(name, Product(name))
    first = frame.unique("consumer", keep="first", maintain_order=True)
    market = make_market(
        list(listed.values()),
        frame["consumer"].cast(pl.Enum(first["consumer"])).to_physical().to_numpy(),
        frame["product"].cast(pl.Enum(list(listed))).to_physical().to_numpy(),
        array_to_micros(frame["budget"].fill_null(0).to_numpy()),
        rank=frame["rank"].cast(float).to_numpy() if "rank" in frame else None,
        weight=first["weight"].to_numpy() if "weight" in frame else np.ones(len(first)),
        ladders=[*(ladders or ()), *([sorted(rungs, key=rungs.__getitem__)] if rungs else [])],
        min_gap=min_gap,
        step=step,
        ending=ending,
    )
    object.__setattr__(market, "consumer_names", first["consumer"])
    return market
