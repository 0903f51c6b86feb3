"""Read prices for a market's products."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pricepoint.model.arrays import Ints
from pricepoint.model.errors import InputError
from pricepoint.model.market import Market
from pricepoint.model.money import NOT_OFFERED, to_micros
from pricepoint.tables.read import load


def read_prices(source: Any, market: Market, **reading: Any) -> Ints:
    """Return each product's price in micros."""
    if not isinstance(source, Mapping):
        source = dict(load(source).select("product", "price").rows())
    given = {str(k): NOT_OFFERED if p is None else to_micros(p, k) for k, p in source.items()}
    for product in market.products:
        if product.name not in given and not product.pinned:
            raise InputError(f'No price is given for "{product.name}". Add one.')
    return np.array([given.get(p.name, p.price) for p in market.products], np.int64)
