"""Under rank or max, with a ladder and one budget per consumer, a minimum cut gives the optimum.

Source: Briest and Krysta, Section 5, which states the case without proof. A consumer with budget b
who wants rung i, and next rung j, pays p_i·[p_i ≤ b] − p_i·[p_j ≤ b] on i's account. Node (i, k)
is chosen when p_i reaches the k-th budget. The first term is then a gain on nodes, and the second
an edge from (i, k) to j's node just above b, for each k up to b.
"""

import numpy as np

from pricepoint.classic.conditions import claim_optimum, rungs
from pricepoint.classic.ladder import LadderBids, ladder_bids
from pricepoint.classic.min_cut import Edges, best_subset
from pricepoint.classic.work import Work, check_work
from pricepoint.model.arrays import Floats, Ints
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent


def ladder_cut(incumbent: Incumbent, effort: Effort) -> float | None:
    """Offer the best prices, and return 1 if they are proven optimal."""
    market = incumbent.market
    bids, count = ladder_bids(market, incumbent.rule), len(market.products)
    values, place = np.unique(bids.price, return_inverse=True)
    values = np.append(values, market.allowed.high.max())
    weight = market.weight[bids.consumer]
    pairs = _pairs(bids, place, weight, (count, count, len(values)))
    size = 2 * count * len(values) + int((pairs[2] + 1).sum())
    check_work("ladder-cut", Work(1e-8 * size**1.3, 80 * size), effort)

    rise = np.diff(values, prepend=0).astype(float)
    at_budget = np.bincount(bids.rung * len(values) + place, weight, count * len(values))
    at_budget = at_budget.reshape(count, -1)
    gain = np.cumsum(at_budget[:, ::-1], axis=1)[:, ::-1] * rise
    gain[:, 1:] -= (at_budget * values.astype(float))[:, :-1]
    chosen, revenue = best_subset(gain.ravel(), _edges(count, rise, *pairs), effort)
    reached = np.maximum(chosen.reshape(count, -1).sum(axis=1) - 1, 0)
    incumbent.offer(values[reached[rungs(market)]])
    return None if revenue is None else claim_optimum(incumbent, revenue)


def _pairs(
    bids: LadderBids, place: Ints, weight: Floats, shape: tuple[int, int, int]
) -> tuple[Ints, Ints, Ints, Floats]:
    """Return each rung, next rung and budget that some consumers share, and their weight."""
    first = np.flatnonzero(bids.consumer[:-1] == bids.consumer[1:])
    key = np.ravel_multi_index((bids.rung[first], bids.rung[first + 1], place[first]), shape)
    key, kind = np.unique(key, return_inverse=True)
    lower, upper, budget = np.unravel_index(key, shape)
    return lower, upper, budget, np.bincount(kind, weight[first]).astype(float)


def _edges(
    count: int, rise: Floats, lower: Ints, upper: Ints, budget: Ints, weight: Floats
) -> Edges:
    node = np.arange(count * len(rise), dtype=np.int32).reshape(count, -1)
    lengths = budget + 1
    k = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    # Reaching a value implies reaching the one below, and that the next rung reaches it too.
    tail = [node[:, 1:], node[:-1], np.repeat(node[lower, 0], lengths) + k.astype(np.int32)]
    head = [node[:, :-1], node[1:], np.repeat(node[upper, budget + 1], lengths)]
    capacity = [np.full(tail[0].size + tail[1].size, np.inf), np.repeat(weight, lengths) * rise[k]]
    return Edges(*(np.concatenate(parts, axis=None) for parts in (tail, head, capacity)))
