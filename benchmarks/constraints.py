"""Whether constraints cripple the search: against proven optima, and against longer runs."""

from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import pricepoint as pp
from benchmarks.harness import Settings, solve, table, verdict
from benchmarks.instances import shop

TARGET = 0.2  # percent
SECONDS = 2.0
PROOF_SECONDS = 2.0
SMALL = (50, 8, 4)  # consumers, products, and how many of them each considers
LARGE = (10_000, 100, 8)


def _typical_budgets(budgets: pl.DataFrame) -> pl.DataFrame:
    """Return each product's median budget, lowest first."""
    return budgets.group_by("product").agg(pl.col("budget").median()).sort("budget", "product")


def _full_ladder(budgets: pl.DataFrame) -> dict[str, Any]:
    """The rungs follow the median budgets only roughly, so that the ladder binds."""
    typical = _typical_budgets(budgets)
    blurred = typical["budget"].to_numpy() * np.random.RandomState(0).lognormal(
        0, 0.1, len(typical)
    )
    return {"ladders": [typical["product"].gather(blurred.argsort()).cast(str).to_list()]}


def _stock(share: float) -> Callable[[pl.DataFrame], dict[str, Any]]:
    """Equal stocks that together serve a share of the consumers."""

    def options(budgets: pl.DataFrame) -> dict[str, Any]:
        products = _typical_budgets(budgets).select("product")
        each = round(share * budgets["consumer"].n_unique() / len(products))
        return {"products": products.with_columns(stock=each)}

    return options


def _coarse_with_competitor(budgets: pl.DataFrame) -> dict[str, Any]:
    """Costs are 40% of the median budget, and the middle product is a competitor's."""
    typical = _typical_budgets(budgets)
    theirs = pl.int_range(pl.len()) == len(typical) // 2
    products = typical.select(
        "product",
        cost=pl.when(~theirs).then((0.4 * pl.col("budget")).round(2)),
        price=pl.when(theirs).then((0.8 * pl.col("budget")).round(2)),
        competitor=theirs,
    )
    return {"products": products, "step": 5}


class Scenario(NamedTuple):
    name: str
    rules: tuple[str, ...]
    options: Callable[[pl.DataFrame], dict[str, Any]]
    long_rules: tuple[str, ...]  # those that also get the slow comparison

    def market(self, settings: Settings, *shape: int) -> pp.Market:
        budgets = shop(settings.data, *shape)
        return pp.read_market(budgets, **self.options(budgets))


_ALL, _STOCKED = ("min", "max", "rank", "surplus"), ("max", "surplus")
SCENARIOS = (
    Scenario("full ladder", _ALL, _full_ladder, ("min", "surplus")),
    Scenario("stock for 30% of consumers", _STOCKED, _stock(0.3), _STOCKED),
    Scenario("stock for 80% of consumers", _STOCKED, _stock(0.8), _STOCKED),
    Scenario("step of 5, costs, a competitor", _ALL, _coarse_with_competitor, ("rank", "surplus")),
)


def _shortfall(profit: float, reference: float) -> float:
    return 100 * (reference - profit) / abs(reference)


def _search(market: pp.Market, rule: str, seconds: float, seed: int = 0) -> float:
    return solve(market, rule, method="search", time_limit=seconds, seed=seed).profit


def _against_optima(settings: Settings, scenario: Scenario, rule: str) -> list[object]:
    """A market whose optimum isn't proven in time is left out, and the count shows it."""
    shortfalls = []
    for seed in settings.seeds:
        market = scenario.market(settings, *SMALL, seed + 1)
        exact = solve(market, rule, method="exact", time_limit=PROOF_SECONDS, seed=1)
        if exact.status == "optimal":
            shortfalls.append(_shortfall(_search(market, rule, 0.5), exact.profit))
    proven = f"{len(shortfalls)} of {len(settings.seeds)}"
    if not shortfalls:
        return [scenario.name, f"`{rule}`", proven, "", "not measured"]
    worst = max(shortfalls)
    return [scenario.name, f"`{rule}`", proven, f"{worst:.3f}%", verdict(worst <= TARGET)]


def _against_long_run(settings: Settings, scenario: Scenario, rule: str) -> list[object]:
    market, seconds = scenario.market(settings, *LARGE), _seconds(settings)
    short = median(_search(market, rule, seconds, seed) for seed in settings.seeds)
    long = _search(market, rule, 10 * seconds, seed=len(settings.seeds))
    under = _shortfall(short, long)
    figures = [f"{short:,.0f}", f"{long:,.0f}", f"{under:.3f}%"]
    return [scenario.name, f"`{rule}`", *figures, verdict(under <= TARGET)]


def _seconds(settings: Settings) -> float:
    return SECONDS / 4 if settings.quick else SECONDS


def run(settings: Settings) -> str:
    small = [_against_optima(settings, s, rule) for s in SCENARIOS for rule in s.rules]
    large = [_against_long_run(settings, s, rule) for s in SCENARIOS for rule in s.long_rules]
    seconds = _seconds(settings)
    return "\n\n".join(
        [
            f"Synthetic shop markets with constraints. The target is to come within {TARGET}% of "
            "the proven optimum on small ones, and of a run ten times as long on large ones.",
            f"With {SMALL[0]} consumers and {SMALL[1]} products, the search gets 0.5 s. A market "
            f"counts if `exact` proves its optimum in {PROOF_SECONDS:g} s.",
            table(["constraints", "rule", "markets proven", "worst shortfall", "target"], small),
            f"With {LARGE[0]:,} consumers and {LARGE[1]} products, the short run is the median of "
            f"{len(settings.seeds)} seeds, and the long run has a seed of its own.",
            table(
                ["constraints", "rule", f"{seconds:g} s", f"{10 * seconds:g} s", "under", "target"],
                large,
            ),
        ]
    )
