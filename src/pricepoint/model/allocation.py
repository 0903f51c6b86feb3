"""Who gets what when stock is limited.

Both rules come down to `serve`: products take turns, each selling as much as it can without
lowering the sales of those before it. That is the greedy algorithm on a polymatroid, so taking
them by falling margin also gives the most profitable allocation.
"""

from typing import NamedTuple

import numpy as np

from pricepoint.model.arrays import Flags, Floats, Indices, Ints
from pricepoint.model.choice import NOTHING, choices, margins
from pricepoint.model.compiled import index, kernel, step
from pricepoint.model.market import Market

_DUST = 1e-12  # relative: what rounding may leave of a fractional weight that is used up


class Network(NamedTuple):
    """The entries that may carry a sale ("arcs"), by product and by consumer."""

    start: Ints  # product e's arcs are start[e]:start[e + 1]
    consumer: Indices
    product: Indices
    row_start: Ints  # consumer c's arcs are row_arc[row_start[c]:row_start[c + 1]]
    row_arc: Ints


class Flow(NamedTuple):
    sold: Floats  # per arc
    waiting: Floats  # per consumer: her weight that is not yet served
    spare: Floats  # per product
    dust: float


class Paths(NamedTuple):
    """Scratch space, per product, for chains in which each product takes a buyer from the next."""

    next_waiting: Ints  # no arc before this one has a waiting consumer
    seen: Ints  # the search that last reached it
    queue: Ints
    parent: Ints
    taking: Ints  # the arc on which its parent takes a buyer from it
    giving: Ints  # that buyer's arc to it


_EXHAUSTED = 2**62  # in `seen`: no chain from here will ever reach a waiting consumer


def allocate_max(market: Market, prices: Ints) -> Floats:
    """Return each entry's units when products are served by falling price, margin and listing."""
    entries, network = _network(market, prices[market.product] <= market.budget)
    flow = _empty_flow(market, network, market.weight, market.stock)
    _serve_in_order(network, flow, np.lexsort((-margins(market, prices), -prices)))
    return _by_entry(market, entries, flow)


def allocate_surplus(market: Market, prices: Ints) -> tuple[Floats, Flags]:
    """Return each entry's units, and which products are oversubscribed.

    As few as possible of those with a positive surplus are turned away. Among such allocations
    this is the most profitable, and sells at a loss only to those who must be served.
    """
    surplus = market.budget - prices[market.product]
    chosen = choices(market, prices, "surplus")
    best = np.zeros(market.consumer_count, np.int64)
    best[chosen != NOTHING] = surplus[chosen[chosen != NOTHING]]
    entries, network = _network(market, surplus == best[market.consumer])
    margin = margins(market, prices)
    order = np.argsort(-margin, kind="stable")
    profitable = order[margin[order] >= 0]

    # Find the best sales with no regard to envy. By the Mendelsohn-Dulmage theorem, the same
    # sales can then be made to the consumers with a surplus first.
    greedy = _empty_flow(market, network, market.weight, market.stock)
    _serve_in_order(network, greedy, profitable)
    sales = np.bincount(network.product, greedy.sold, len(prices))
    capacity = np.where(margin >= 0, sales, market.stock)
    flow = _empty_flow(market, network, np.where(best > 0, market.weight, 0.0), capacity)
    _serve_in_order(network, flow, order)
    oversubscribed = _contested(network, flow)
    flow.waiting[best == 0] = market.weight[best == 0]
    _serve_in_order(network, flow, profitable)
    return _by_entry(market, entries, flow), oversubscribed


def _network(market: Market, usable: Flags) -> tuple[Indices, Network]:
    entries = market.columns.entry[usable[market.columns.entry]]
    consumer, product = market.consumer[entries], market.product[entries]
    start = np.searchsorted(product, np.arange(len(market.products) + 1))
    row_start = np.zeros(market.consumer_count + 1, np.int64)
    np.cumsum(np.bincount(consumer, minlength=market.consumer_count), out=row_start[1:])
    row_arc = np.empty(len(entries), np.int64)
    row_arc[(np.cumsum(usable) - 1)[entries]] = np.arange(len(entries))
    return entries, Network(start, consumer, product, row_start, row_arc)


def _empty_flow(market: Market, network: Network, weight: Floats, stock: Floats) -> Flow:
    whole = not np.any(market.weight % 1) and not np.any(stock != np.floor(stock))
    dust = 0.0 if whole else _DUST * float(market.weight.sum())
    return Flow(np.zeros(len(network.consumer)), weight.copy(), stock.copy(), dust)


def _by_entry(market: Market, entries: Indices, flow: Flow) -> Floats:
    units = np.zeros(len(market.budget))
    units[entries] = np.where(flow.sold > flow.dust, flow.sold, 0)
    return units


def _contested(network: Network, flow: Flow) -> Flags:
    """Find the products that an unserved consumer wants, or a buyer of one of these, and so on."""
    contested = np.zeros(len(flow.spare), np.bool_)
    competing = flow.waiting > flow.dust
    while True:
        wanted = network.product[competing[network.consumer]]
        if contested[wanted].all():
            return contested
        contested[wanted] = True
        competing[network.consumer[contested[network.product] & (flow.sold > flow.dust)]] = True


def _serve_in_order(network: Network, flow: Flow, order: Ints) -> None:
    scratch = np.zeros((5, len(flow.spare)), np.int64)
    serve(network, flow, Paths(network.start[:-1].copy(), *scratch), order)


@kernel
def serve(network: Network, flow: Flow, paths: Paths, order: Ints) -> None:
    search = 0
    for e in order:
        while flow.spare[e] > flow.dust:
            search += 1
            last = _find_chain(network, flow, paths, e, search)
            if last == NOTHING:
                break
            while _pass_along(network, flow, paths, e, last):
                pass


@step
def _has_waiting(network: Network, flow: Flow, paths: Paths, e: int) -> bool:
    while paths.next_waiting[e] < network.start[e + 1]:
        if flow.waiting[network.consumer[paths.next_waiting[e]]] > flow.dust:
            return True
        paths.next_waiting[e] += 1
    return False


@step
def _find_chain(network: Network, flow: Flow, paths: Paths, first: int, search: int) -> int:
    """Search breadth first for a product with a waiting consumer, and return it."""
    if _has_waiting(network, flow, paths, first):
        return first
    paths.queue[0], paths.seen[first] = first, search
    head, tail = 0, 1
    while head < tail:
        e = paths.queue[head]
        head += 1
        for arc in range(network.start[e], network.start[e + 1]):
            c = network.consumer[arc]
            for place in range(network.row_start[c], network.row_start[c + 1]):
                other = network.row_arc[place]
                f = index(network.product[other])
                if paths.seen[f] >= search or flow.sold[other] <= flow.dust:
                    continue
                paths.seen[f], paths.parent[f] = search, e
                paths.taking[f], paths.giving[f] = arc, other
                if _has_waiting(network, flow, paths, f):
                    return f
                paths.queue[tail] = f
                tail += 1
    for place in range(tail):
        paths.seen[paths.queue[place]] = _EXHAUSTED
    return NOTHING


@step
def _has_buyer_to_give(network: Network, flow: Flow, paths: Paths, f: int) -> bool:
    """Move on to the next buyer of f whom its parent in the chain can take."""
    for arc in range(paths.taking[f], network.start[paths.parent[f] + 1]):
        c = network.consumer[arc]
        for place in range(network.row_start[c], network.row_start[c + 1]):
            other = network.row_arc[place]
            if network.product[other] == f and flow.sold[other] > flow.dust:
                paths.taking[f], paths.giving[f] = arc, other
                return True
    return False


@step
def _pass_along(network: Network, flow: Flow, paths: Paths, first: int, last: int) -> bool:
    """Sell more of `first` through the chain to `last`, and return whether that was possible."""
    if flow.spare[first] <= flow.dust or not _has_waiting(network, flow, paths, last):
        return False
    arc = paths.next_waiting[last]
    amount = min(flow.spare[first], flow.waiting[network.consumer[arc]])
    f = last
    while f != first:
        if not _has_buyer_to_give(network, flow, paths, f):
            return False
        amount = min(amount, flow.sold[paths.giving[f]])
        f = paths.parent[f]
    flow.spare[first] -= amount
    flow.waiting[network.consumer[arc]] -= amount
    flow.sold[arc] += amount
    f = last
    while f != first:
        flow.sold[paths.giving[f]] -= amount
        flow.sold[paths.taking[f]] += amount
        f = paths.parent[f]
    return True
