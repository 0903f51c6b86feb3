"""Synthetic samples that are large enough to hold consumers out of."""

import numpy as np
import polars as pl

import pricepoint as pp

NAMES = ["a", "b", "c", "d"]
QUICK = {"iterations": 1, "threads": 1}


def budgets(consumers, seed=0, products=NAMES):
    """Return a wide table in cents. The population is the same for every seed."""
    rng = np.random.default_rng(seed)
    shape = (consumers, len(products))
    level = np.linspace(20, 40, len(products)) * rng.lognormal(0, 0.3, (consumers, 1))
    amounts = (level * rng.lognormal(0, 0.2, shape)).round(2)
    return pl.DataFrame(amounts, schema=list(products), orient="row")


def market(consumers=30, seed=0, **columns):
    """Return a market with these columns in its products table."""
    products = pl.DataFrame({"product": NAMES, **columns}) if columns else None
    return pp.read_market(budgets(consumers, seed), products=products)


def weighted(consumers, weight):
    return pp.read_market(budgets(consumers).with_columns(weight=pl.Series(weight)))
