"""The game by plain enumeration, on top of the brute force."""

from functools import cache
from itertools import product

from hypothesis import strategies as st

from tests import brute_force
from tests.cases import cases


@st.composite
def games(draw, **kinds):
    """Draw a market in which no ladder spans sellers, and only `max` has stock."""
    case = draw(cases(**kinds))
    rungs = {name for ladder in case.options.get("ladders", []) for name in ladder}
    for row in case.products:
        if case.rule != "max":
            row.pop("stock", None)
        if row["product"] in rungs or draw(st.integers(0, 3)) == 3:
            row["seller"] = "shop"
    if all(row.get("competitor") for row in case.products):
        case.products[0]["fixed"] = case.products[0].pop("competitor")
    return case


class Enumeration:
    def __init__(self, case):
        self.case, self.rows = case, {}
        for row in case.products:
            if not row.get("competitor"):
                self.rows.setdefault(row.get("seller", row["product"]), []).append(row)
        self._profits = cache(self._profits)

    def profits(self, prices):
        return self._profits(tuple(prices[name] for name in self.case.names))

    def _profits(self, amounts):
        prices = dict(zip(self.case.names, amounts, strict=True))
        _, units, _ = brute_force.outcome(self.case, prices)

        def earned(row):
            name = row["product"]
            return units[name] and units[name] * (prices[name] - row.get("cost", 0))

        return {seller: sum(map(earned, rows)) for seller, rows in self.rows.items()}

    def expected(self, seller, draws, own=None):
        return sum(chance * self.profits(prices | (own or {}))[seller] for chance, prices in draws)

    def best(self, seller, draws):
        """Return the most that any allowed prices of a seller earn against the draws."""
        rows = self.rows[seller]
        choices = product(*(brute_force.own_prices(self.case, row) for row in rows))
        options = (dict(zip([r["product"] for r in rows], c, strict=True)) for c in choices)
        allowed = (
            own for own in options if brute_force.keeps_ladders(self.case, draws[0][1] | own)
        )
        return max(self.expected(seller, draws, own) for own in allowed)

    def pure_equilibria(self):
        """Return them as `essence` gives them."""
        profiles = list(brute_force.allowed_prices(self.case))
        for seller, rows in self.rows.items():
            own, best = {row["product"] for row in rows}, {}
            for prices in brute_force.allowed_prices(self.case):
                others = self._others(prices, own)
                best[others] = max(best.get(others, -1e9), self.profits(prices)[seller])
            profiles = [
                p for p in profiles if self.profits(p)[seller] == best[self._others(p, own)]
            ]
        return {self.essence(prices) for prices in profiles}

    def essence(self, prices):
        """Return the prices with None for those that nobody can afford."""
        budgets = [row for row in self.case.budgets if row["budget"] > 0]
        sells = {r["product"] for r in budgets if r["budget"] >= _height(prices[r["product"]])}
        return tuple(prices[name] if name in sells else None for name in self.case.names)

    def draws(self, found):
        """Return an equilibrium as (probability, all prices) pairs."""
        if found.distribution:
            return found.distribution
        draws = [(1, {row["product"]: row.get("price") for row in self.case.products})]
        for seller in found.sellers:
            draws = [(a * b, rest | own) for a, rest in draws for b, own in seller.strategy]
        return draws

    def _others(self, prices, own):
        return tuple(price for name, price in prices.items() if name not in own)


def _height(price):
    return float("inf") if price is None else price
