"""Each named method's measured ratio beside its guarantee, and its time at size."""

import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pricepoint as pp
from benchmarks.harness import Settings, solve, table, verdict
from benchmarks.instances import shop

_TARGET_SECONDS = 10
_SMALL, _MEDIUM, _LARGE = (150, 10, 5), (10_000, 100, 8), (100_000, 200, 10)


class _Shape(NamedTuple):
    """A rule, and what is added to a shop market so that a method applies."""

    rule: str
    ladder: bool = False
    one_budget: bool = False
    stock: str = ""

    def __str__(self) -> str:
        parts = (f"`{self.rule}`", "ladder" * self.ladder, "one budget" * self.one_budget)
        return ", ".join(filter(None, (*parts, self.stock and f"{self.stock} stock")))


# Per method and kind of market: the size at which it is timed, and whether it has a target there.
_ROWS = (
    ("single-price", _Shape("min"), _LARGE, True),
    ("single-product", _Shape("min"), _LARGE, True),
    ("partition", _Shape("min"), _LARGE, True),
    ("partition", _Shape("rank"), _LARGE, True),
    ("local-search", _Shape("max"), _MEDIUM, True),
    ("local-search", _Shape("max", stock="half"), _MEDIUM, True),
    ("lp-rounding", _Shape("max"), (500, 20, 8), False),
    ("lp-rounding", _Shape("max", stock="half"), (500, 20, 8), False),
    ("matching", _Shape("max", stock="unit"), _LARGE, True),
    ("ladder-dp", _Shape("min", ladder=True, one_budget=True), _LARGE, True),
    ("ladder-cut", _Shape("rank", ladder=True, one_budget=True), _LARGE, False),
    ("ladder-ptas", _Shape("max", ladder=True), _MEDIUM, False),
    ("ladder-stock", _Shape("max", ladder=True, stock="half"), (1000, 20, 8), False),
    ("walrasian", _Shape("surplus", stock="half"), _MEDIUM, False),
)


def run(settings: Settings) -> str:
    references: dict[tuple[_Shape, int], pp.Result] = {}
    ratios = [_ratio_row(settings, method, shape, references) for method, shape, *_ in _ROWS]
    times = [_time_row(settings, *row) for row in _ROWS]
    return "\n\n".join(
        [
            f"Synthetic shop markets of {_SMALL[0]} consumers and {_SMALL[1]} products, the worst "
            f"of {len(settings.seeds)}. The measured ratio is the best profit known over the "
            "method's, and the true one is at most the proven bound over the method's. Half stock "
            "serves half the consumers. A ladder follows the mean budgets.",
            table(["method", "market", "measured", "at most", "guarantee", "result"], ratios),
            "Seconds for `optimize`, with the default time limit and ε.",
            table(["method", "market", "size", "guarantee", "seconds", "target", "result"], times),
        ]
    )


def _ratio_row(
    settings: Settings, method: str, shape: _Shape, references: dict[tuple[_Shape, int], pp.Result]
) -> list[object]:
    runs = []
    for seed in settings.seeds:
        market = _market(settings.data, (*_SMALL, seed + 1), shape)
        if (shape, seed) not in references:
            references[shape, seed] = solve(market, shape.rule, time_limit=1)
        best, own = references[shape, seed], solve(market, shape.rule, method=method, time_limit=5)
        most = max(best.profit, own.profit), min(best.upper_bound, own.upper_bound)
        runs.append((most[0] / own.profit, most[1] / own.profit, own.guarantee))
    met = all(guarantee and ratio <= guarantee for ratio, _, guarantee in runs)
    ratio, at_most, guarantee = max(runs, key=lambda each: each[0])
    return [f"`{method}`", shape, *map(_figure, (ratio, at_most, guarantee)), verdict(met)]


def _time_row(
    settings: Settings, method: str, shape: _Shape, size: tuple[int, ...], has_target: bool
) -> list[object]:
    size = (size[0] // 10, *size[1:]) if settings.quick else size
    market = _market(settings.data, size, shape)
    began = time.perf_counter()
    try:
        guarantee = pp.optimize(market, shape.rule, method=method).guarantee
    except pp.InputError:  # refused as too much work
        guarantee = None
    seconds = time.perf_counter() - began
    met = guarantee is not None and seconds < _TARGET_SECONDS
    described = [f"`{method}`", shape, f"{size[0]:,} × {size[1]}", _figure(guarantee)]
    target = f"{_TARGET_SECONDS} s" if has_target else "finishes"
    return [*described, f"{seconds:.2f}", target, verdict(met)]


def _figure(ratio: float | None) -> str:
    return "none" if ratio is None else f"{ratio:.3f}"


def _market(data: Path, size: tuple[int, ...], shape: _Shape) -> pp.Market:
    market = pp.read_market(shop(data, *size))
    bidders = np.bincount(market.product)
    if shape.ladder:
        order = np.argsort(np.bincount(market.product, market.budget) / bidders)
        market = replace(market, ladders=(tuple(order.tolist()),))
    if shape.one_budget:
        market = replace(market, budget=market.budget[market.start[market.consumer]])
    if shape.stock:
        half = np.maximum(np.rint(bidders / bidders.sum() * market.consumer_count / 2), 1)
        stock = half.tolist() if shape.stock == "half" else [1] * len(half)
        pairs = zip(market.products, stock, strict=True)
        market = replace(market, products=tuple(replace(p, stock=units) for p, units in pairs))
    return market
