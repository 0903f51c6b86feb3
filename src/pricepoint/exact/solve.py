"""Prove prices optimal, part by part."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pricepoint.bounds.loose import loose_bound
from pricepoint.exact.envy_program import envy_program
from pricepoint.exact.integer import solve_program
from pricepoint.exact.level_program import level_program
from pricepoint.exact.levels import find_levels
from pricepoint.exact.options import list_options
from pricepoint.exact.presolve import split
from pricepoint.exact.runner import Runner
from pricepoint.model.effort import Effort
from pricepoint.model.errors import InputError
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.market import Market
from pricepoint.model.rules import Rule


def refusal(market: Market, rule: Rule) -> str | None:
    """Say why the market is too big to solve exactly, or return None."""
    if len(market.budget) > 200_000:
        return "This market is too big to solve exactly. Use --method auto."
    return None


def promising(market: Market, rule: Rule, seconds: float) -> bool:
    """Whether a proof is likely enough within this time to be worth trying."""
    return len(market.budget) <= 300 * seconds


def prove(incumbent: Incumbent, effort: Effort) -> None:
    """Improve the prices and the bound until they meet, or the effort is spent."""
    market, rule = incumbent.market, incumbent.rule
    prices = market.allowed.low.copy()
    bounds = []
    with Runner() as runner:
        for part in split(market, rule, effort):
            own = Incumbent(part.market, rule)
            own.offer(part.market.allowed.high)
            if incumbent.prices is not None:
                own.offer(incumbent.prices[part.products])
            own.prove(loose_bound(part.market, rule))
            if not own.closed:
                if rule == "surplus":
                    formulation = envy_program(part.market)
                else:
                    levels = find_levels(part.market, rule, 2_000_000, effort)
                    if levels is None:
                        return
                    options = list_options(part.market, rule, levels)
                    formulation = level_program(part.market, rule, levels, options)
                answer = solve_program(formulation, own, effort, runner)
            if own.prices is None:
                if answer.status == "infeasible":
                    raise InputError("No allowed prices are envy-free.")
                return
            prices[part.products] = own.prices
            bounds.append(own.bound)
    incumbent.offer(prices)
    incumbent.prove(math.fsum(bounds))
