"""The general methods: `search`, `exact`, and `auto`, which shares the time among all the parts."""

from contextlib import suppress
from dataclasses import replace

from pricepoint.api.rehearsal import rehearsing
from pricepoint.classic.methods import polynomial_method, run_method
from pricepoint.classic.work import TooMuchWork
from pricepoint.exact.solve import promising, prove
from pricepoint.model.effort import DEFAULT_TIME_LIMIT, Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.search.solve import search

_GLANCE = 0.2  # seconds of search before a quick proof, which finds prices too
_QUICK_PROOF = 3.0  # seconds at most
_SEARCH_BEFORE_PROOF = 2.0  # seconds, in which the search solves any market that can be proven


def solve_by_search(incumbent: Incumbent, effort: Effort) -> None:
    """Give all the time to the search."""
    if _open(incumbent, effort):
        search(incumbent, effort)


def solve_exactly(incumbent: Incumbent, effort: Effort) -> None:
    """Search briefly, then give the rest of the time to the proof."""
    with rehearsing(incumbent, effort, exact=True):
        if effort.iterations is None:
            _try_quick_proof(incumbent, effort)
        solve_by_search(incumbent, _part(effort, min(_SEARCH_BEFORE_PROOF, effort.remaining / 4)))
        if not _promising(incumbent, min(effort.remaining, 1e6)):  # a stopped proof bounds poorly
            _tighten(incumbent, effort.share(0.2))
        _prove(incumbent, effort)


def solve_automatically(incumbent: Incumbent, effort: Effort) -> None:
    """Search, bound, and prove if that looks possible. What a part doesn't need passes on."""
    if _solve_polynomial_case(incumbent, effort):
        return
    timed = effort.iterations is None
    provable = _promising(incumbent, effort.remaining if timed else DEFAULT_TIME_LIMIT)
    with rehearsing(incumbent, effort, provable):
        if timed:
            if provable:
                _try_quick_proof(incumbent, effort)
            _share_time(incumbent, effort, provable)
        else:
            solve_by_search(incumbent, effort)
            if provable:
                _prove(incumbent, effort)
            _tighten(incumbent, effort)


def _try_quick_proof(incumbent: Incumbent, effort: Effort) -> None:
    """A line of a few products is proven sooner than the search would give up on it."""
    seconds = min(_QUICK_PROOF, 0.25 * effort.remaining)
    if _promising(incumbent, seconds):
        solve_by_search(incumbent, _part(effort, min(_GLANCE, seconds / 2)))
        _prove(incumbent, _part(effort, seconds))


def _share_time(incumbent: Incumbent, effort: Effort, provable: bool) -> None:
    """Better prices matter more than a better bound, so a short limit goes mostly to the search."""
    limit = effort.remaining
    seconds = min(0.92 * limit, 4.5 + 0.15 * limit + 6e-7 * len(incumbent.market.budget))
    if provable and limit > 5:
        seconds = max(_SEARCH_BEFORE_PROOF, 0.05 * limit)
    first = _part(effort, seconds)
    solve_by_search(incumbent, first)
    stalled = first.remaining > 0.2 * seconds
    provable = provable and _promising(incumbent, effort.remaining)
    _tighten(incumbent, effort.share(0.1) if provable else effort)
    if provable:
        _prove(incumbent, effort)
    if not stalled and effort.remaining > 0.1 * limit:
        solve_by_search(incumbent, replace(effort, seed=effort.seed + 1))


def _promising(incumbent: Incumbent, seconds: float) -> bool:
    return not incumbent.closed and promising(incumbent.market, incumbent.rule, seconds)


def _prove(incumbent: Incumbent, effort: Effort) -> None:
    if _open(incumbent, effort):
        prove(incumbent, effort)


def _tighten(incumbent: Incumbent, effort: Effort) -> None:
    if _open(incumbent, effort):
        from pricepoint.bounds.solve import tighten

        tighten(incumbent, effort)


def _solve_polynomial_case(incumbent: Incumbent, effort: Effort) -> bool:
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
