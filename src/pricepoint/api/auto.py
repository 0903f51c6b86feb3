"""The general methods: `search`, `exact`, and `auto`, which shares the time among all the parts."""

from contextlib import suppress
from dataclasses import replace

from pricepoint.model.effort import DEFAULT_TIME_LIMIT, Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.search.solve import search

_SEARCH_BEFORE_PROOF = 2.0  # seconds, in which the search solves any market that can be proven


def solve_by_search(incumbent: Incumbent, effort: Effort) -> None:
    """Give all the time to the search."""
    if _open(incumbent, effort):
        search(incumbent, effort)


def solve_exactly(incumbent: Incumbent, effort: Effort) -> None:
    """Search briefly, then give the rest of the time to the integer program."""
    from pricepoint.exact.solve import prove

    solve_by_search(incumbent, _part(effort, min(_SEARCH_BEFORE_PROOF, effort.remaining / 4)))
    if _open(incumbent, effort):
        prove(incumbent, effort)


def solve_automatically(incumbent: Incumbent, effort: Effort) -> None:
    """Search, bound, and then prove if that looks possible; else search on.

    Better prices matter more than a better bound, so a short time limit goes almost wholly to the
    search. Whatever a part doesn't need passes to the next.
    """
    from pricepoint.bounds.solve import tighten
    from pricepoint.exact.solve import promising, prove

    market, rule = incumbent.market, incumbent.rule
    if _solve_polynomial_case(incumbent, effort):
        return
    limit = effort.remaining if effort.iterations is None else DEFAULT_TIME_LIMIT
    seconds = min(0.92 * limit, 4.5 + 0.15 * limit + 6e-7 * len(market.budget))
    if limit > 5 and promising(market, rule, limit - _SEARCH_BEFORE_PROOF):
        seconds = max(_SEARCH_BEFORE_PROOF, 0.05 * limit)
    first = _part(effort, seconds)
    solve_by_search(incumbent, first)
    stalled = first.remaining > 0.2 * seconds

    def provable() -> bool:
        return promising(market, rule, min(limit, effort.remaining))

    if _open(incumbent, effort):
        tighten(incumbent, effort.share(0.1) if provable() else effort)
    if _open(incumbent, effort) and provable():
        prove(incumbent, effort)
    if not stalled and effort.remaining > 0.1 * limit:
        solve_by_search(incumbent, replace(effort, seed=effort.seed + 1))


def _solve_polynomial_case(incumbent: Incumbent, effort: Effort) -> bool:
    from pricepoint.classic.methods import polynomial_method, run_method
    from pricepoint.classic.work import TooMuchWork

    if _open(incumbent, effort) and (name := polynomial_method(incumbent.market, incumbent.rule)):
        with suppress(TooMuchWork):
            run_method(name, incumbent, effort.share(0.8), epsilon=None, start=None)
    return incumbent.closed


def _open(incumbent: Incumbent, effort: Effort) -> bool:
    return not (incumbent.closed or effort.spent)


def _part(effort: Effort, seconds: float) -> Effort:
    """Return the next few seconds of an effort; or all of it, if it counts iterations."""
    if effort.iterations is not None or effort.spent:
        return effort
    return effort.share(min(1.0, seconds / max(effort.remaining, 1e-9)))
