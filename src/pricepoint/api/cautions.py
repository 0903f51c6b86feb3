"""What a reader must be told about some prices before she relies on their profit."""

import numpy as np

from pricepoint.model.choice import margins
from pricepoint.model.errors import listing
from pricepoint.model.money import MICROS, NOT_OFFERED
from pricepoint.model.rules import utility
from pricepoint.model.sales import Sales

MUCH = 0.1
"""Ties with a competitor get a warning when they carry this share of the profit."""

_MOST_BROKEN = 10


def cautions(sales: Sales) -> list[str]:
    """Return the warnings that hold for any prices, whoever chose them."""
    return [text for text in (_envy(sales), _ties(sales), _dropped(sales)) if text]


def broken_constraints(sales: Sales) -> list[str]:
    """Return a warning for each of the first constraints that the prices break."""
    broken = sales.market.allowed.violations(sales.prices)
    texts = [f"These prices break a constraint: {text}." for text in broken[:_MOST_BROKEN]]
    if not sales.market.step_given:
        remedy = " That step is only the unit of the budgets: --step sets another."
        texts = [text + remedy * ("multiples of" in text) for text in texts]
    if len(broken) > _MOST_BROKEN:
        texts.append(f"These prices break {len(broken):,} constraints in all.")
    return texts


def profit_on_ties(sales: Sales) -> float:
    """Return what we earn from those who like a competitor's product exactly as much as ours."""
    market, prices = sales.market, sales.prices
    if not market.competitor.any():
        return 0.0
    rule = utility(market, sales.rule)
    rival = np.flatnonzero((market.competitor & (market.stock > 0))[market.product])
    rival = rival[prices[market.product[rival]] <= market.budget[rival]]
    rival_value = rule.appeal[rival] + rule.slope * prices[market.product[rival]]
    best_rival = np.full(market.consumer_count, np.iinfo(np.int64).min)
    np.maximum.at(best_rival, market.consumer[rival], rival_value)
    product = market.product[sales.entry]
    value = rule.appeal[sales.entry] + rule.slope * prices[product]
    tied = value == best_rival[market.consumer[sales.entry]]
    margin = margins(market, prices)[product[tied]]
    return float(sales.quantity[tied] @ np.maximum(margin, 0)) / MICROS


def _ties(sales: Sales) -> str | None:
    at_stake = profit_on_ties(sales)
    if sales.profit <= 0 or at_stake < MUCH * sales.profit:
        return None
    return (
        f"{min(at_stake / sales.profit, 1):.0%} of the profit rests on ties with a competitor: "
        "those buyers like its product exactly as much, and are counted as ours. Evaluate prices "
        "a step away to see what is safe."
    )


def _dropped(sales: Sales) -> str | None:
    unoffered = (sales.market.products[e] for e in np.flatnonzero(sales.prices >= NOT_OFFERED))
    names = [product.name for product in unoffered if product.price is not None]
    if not names:
        return None
    has, it = ("has", "it") if len(names) == 1 else ("have", "them")
    return (
        f"{listing(names)} {has} a price today and would be dropped. To have the best prices keep "
        f'{it}, set "required" in the products table.'
    )


def _envy(sales: Sales) -> str | None:
    if sales.envy_free:
        return None
    names = [sales.market.product_names[e] for e in sales.oversubscribed]
    return (
        f"These prices are not envy-free: {listing(names)} {'is' if len(names) == 1 else 'are'} "
        "oversubscribed, so some who would gain by buying are turned away."
    )
