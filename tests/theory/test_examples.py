import numpy as np
import pytest

import pricepoint as pp
from pricepoint import theory
from tests.theory.solving import optimum, revenue


def test_local_search_can_stop_at_half_the_optimum():
    ratios = []
    for size in (3, 10, 100, 1000):
        made = theory.tight_local_search(size)
        stuck = pp.optimize(made.market, "max", method="local-search", start=made.start)
        assert stuck.profit == revenue(made, made.start) == size**2 + 1
        assert optimum(made) == 2 * size**2 - size - 1
        ratios.append(optimum(made) / stuck.profit)
    assert ratios == sorted(ratios)
    assert 1.998 < ratios[-1] < 2


def test_no_single_change_leaves_the_trap():
    made = theory.tight_local_search(6)
    changes = [made.start | {name: price} for name in "ab" for price in range(1, 38)]
    assert max(revenue(made, prices) for prices in changes) == revenue(made, made.start)


def test_the_price_of_anarchy_approaches_two():
    for size in (3, 10, 200):
        made = theory.tight_anarchy(size)
        result = pp.game(made.market, made.rule, iterations=100)
        assert result.equilibria[0].prices == made.start
        assert result.price_of_anarchy["pure"] == 2 * size / (size + 2)
    assert 1.98 < result.ratio < 2


def test_a_max_game_with_no_pure_equilibrium():
    made = theory.no_pure_equilibrium()
    result = pp.game(made.market, made.rule, iterations=100)
    assert (made.rule, result.pure_count) == ("max", 0)
    (mixed,) = result.equilibria
    assert (mixed.kind, mixed.total, mixed.regret) == ("mixed", pytest.approx(4.2), 0)
    assert mixed.sellers[0].strategy == [
        (pytest.approx(0.6), {"a": 3}),
        (pytest.approx(0.4), {"a": 2}),
    ]


@pytest.mark.parametrize("rule", ["min", "rank"])
def test_the_price_of_anarchy_grows_without_bound(rule):
    for size in (2, 30, 1000):
        result = pp.game(theory.unbounded_anarchy(size, rule=rule).market, rule, iterations=100)
        assert {found.total for found in result.equilibria} == {1}
        assert result.price_of_anarchy["pure"] == size


@pytest.mark.parametrize(("consumers", "products", "wants"), [(1, 1, 4), (50, 3, 3), (5000, 40, 5)])
def test_a_random_market_has_the_size_asked_for(consumers, products, wants):
    market = theory.random_market(consumers, products, wants=wants).market
    assert (market.consumer_count, len(market.products)) == (consumers, products)
    assert np.diff(market.start).min() >= 1
    assert np.diff(market.start).mean() == pytest.approx(min(wants, products), rel=0.05)
    assert len(set(zip(market.consumer, market.product, strict=True))) == len(market.budget)


def test_a_random_market_follows_its_seed_and_its_tiers():
    first, again, other = (theory.random_market(seed=seed).market for seed in (1, 1, 2))
    assert first.budget.tolist() == again.budget.tolist() != other.budget.tolist()
    means = np.bincount(first.product, first.budget) / np.bincount(first.product)
    assert np.corrcoef(np.arange(20), means)[0, 1] > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"consumers": 0}, "--consumers is 0"),
        ({"consumers": 40_000_000}, "the limit is 50,000,000"),
        ({"stock": True, "rule": "min"}, "doesn't take stock"),
        ({"sellers": 21}, "from 1 to 20"),
        ({"seed": -1}, "--seed is -1"),
    ],
)
def test_a_random_market_refuses_bad_options(options, message):
    with pytest.raises(pp.InputError, match=message):
        theory.random_market(**options)
