"""Each reduction's identity or inequality, and its way back from any prices."""

from itertools import compress, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricepoint as pp
from pricepoint import theory
from pricepoint.model.money import MICROS
from tests.theory.solving import (
    graphs,
    independence_number,
    is_independent,
    named,
    optimum,
    revenue,
    sensible_prices,
)

literals = st.sampled_from([1, -1, 2, -2, 5, -5])
formulas = st.lists(st.lists(literals, min_size=1, max_size=2), min_size=1, max_size=7)
fewer = settings(max_examples=settings().max_examples // 2)


def subsets(items):
    return (list(compress(items, flags)) for flags in product((0, 1), repeat=len(items)))


def satisfied(formula, true):
    return sum(any((abs(x) in true) == (x > 0) for x in clause) for clause in formula)


@pytest.mark.parametrize("rule", ["min", "rank"])
@fewer
@given(graph=graphs(), ladder=st.booleans(), compact=st.booleans())
def test_independent_set_bounds_the_optimum(rule, graph, ladder, compact):
    made = theory.independent_set(graph, rule=rule, ladder=ladder, compact=compact)
    largest = nx.max_weight_clique(nx.complement(graph), weight=None)[0]
    prices = made.encode(largest)
    assert made.recover(prices) == (len(largest), sorted(largest))
    assert list(prices.values()) == sorted(prices.values())
    assert len(largest) * made.scale <= revenue(made, prices) <= optimum(made)
    for tried in sensible_prices(made.market):
        size, vertices = made.recover(named(made.market, tried))
        assert is_independent(graph, vertices)
        assert revenue(made, tried) <= 4 * made.scale * size == 4 * made.scale * len(vertices)


def test_independent_set_has_the_papers_numbers():
    made = theory.independent_set(nx.path_graph("xyz"), ladder=True)  # degree 2, so μ is 12
    assert made.scale == 3 * 12**3
    assert made.market.product_names == ("v2", "v1", "v3")
    assert made.market.weight.tolist() == [144, 12, 12]
    assert (made.market.budget // MICROS).tolist() == [36, 36, 432, 36, 433]


@given(graphs(most=6))
def test_independent_set_has_few_budgets_for_each_consumer(graph):
    market = theory.independent_set(graph).market
    assert np.diff(market.start).max() <= 1 + max(degree for _, degree in graph.degree)
    assert len(market.products) == len(graph)


def test_independent_set_of_constant_degree_grows_linearly():
    small, large = (theory.independent_set(nx.cycle_graph(n)).market for n in (10, 1000))
    assert large.weight.sum() == 100 * small.weight.sum()


def test_the_optimizer_leads_back_to_a_largest_independent_set():
    graph = nx.petersen_graph()
    made = theory.independent_set(graph)
    result = pp.optimize(made.market, made.rule, method="search", iterations=200)
    assert made.recover(result.prices).value == independence_number(graph) == 4


@pytest.mark.parametrize("rule", ["max", "rank"])
@settings(max_examples=settings().max_examples // 6)
@given(formula=formulas)
def test_max_2sat_counts_the_satisfied_clauses(rule, formula):
    made = theory.max_2sat(formula, rule=rule)
    variables = sorted({abs(x) for clause in formula for x in clause})
    for true in subsets(variables):
        prices = made.encode(true)
        assert (revenue(made, prices) - made.offset) // made.scale == satisfied(formula, true)
        assert made.recover(prices) == (satisfied(formula, true), true)
    most = max(satisfied(formula, true) for true in subsets(variables))
    assert (optimum(made) - made.offset) // made.scale == most
    for tried in sensible_prices(made.market):
        value, true = made.recover(named(made.market, tried))
        assert (
            value == satisfied(formula, true) >= (revenue(made, tried) - made.offset) // made.scale
        )
    assert np.diff(made.market.start).max() <= 2


@given(formulas)
def test_max_2sat_ranks_are_consistent_with_the_budgets(formula):
    converted = theory.rank_to_max(theory.max_2sat(formula, rule="rank").market).market
    assert np.array_equal(converted.budget, theory.max_2sat(formula).market.budget)


def test_the_largest_formula_still_counts_single_clauses():
    formula = [(x, -(x % 280 + 1)) for x in range(1, 281)]
    made = theory.max_2sat(formula)
    for true, count in ((range(1, 281), 280), ([7], 279)):
        assert (revenue(made, made.encode(true)) - made.offset) // made.scale == count


@pytest.mark.parametrize(
    ("graph", "cut"),
    [
        (nx.empty_graph(1), 0),
        (nx.path_graph(2), 1),
        (nx.cycle_graph(3), 2),
        (nx.complete_graph(4), 4),
    ],
)
def test_max_cut_gives_the_optimum(graph, cut):
    made = theory.max_cut(graph)
    result = pp.optimize(made.market, "max", method="exact", time_limit=60)
    assert result.status == "optimal"
    assert result.profit == 9 * len(graph) + 2 * len(graph.edges) + cut == made.offset + cut
    assert made.recover(result.prices).value == cut
    assert made.market.stock.max() == 2


@fewer
@given(graphs(most=6, degree=3), st.randoms(use_true_random=False))
def test_max_cut_leads_back_from_any_prices(graph, dice):
    made = theory.max_cut(graph)
    side = [vertex for vertex in graph if dice.random() < 0.5]
    prices = made.encode(side)
    assert revenue(made, prices) == made.offset + nx.cut_size(graph, side)
    assert made.recover(prices) == (nx.cut_size(graph, side), side)
    for _ in range(8):
        prices[dice.choice(list(prices))] = dice.choice([1, 2, 3])
        value, side = made.recover(prices)
        assert value == nx.cut_size(graph, side) >= revenue(made, prices) - made.offset


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: theory.independent_set(nx.complete_graph(40)), "degree 39, too high"),
        (lambda: theory.independent_set(nx.complete_graph(9), compact=True), "takes 9 colours"),
        (lambda: theory.independent_set(nx.star_graph(40)), "Add --compact"),
        (lambda: theory.independent_set(nx.path_graph(2), rule="max"), "Choose min or rank"),
        (lambda: theory.independent_set(nx.Graph()), "no vertices"),
        (lambda: theory.independent_set(nx.Graph([(1, 1)])), "edge to itself"),
        (lambda: theory.independent_set(nx.DiGraph([(1, 2)])), "undirected"),
        (lambda: theory.independent_set(nx.path_graph(2)).encode([0, 1]), "adjacent"),
        (lambda: theory.max_cut(nx.star_graph(4)), "Vertex 0 has degree 4"),
        (lambda: theory.max_cut(nx.path_graph(2)).encode([7]), "no vertex 7"),
        (lambda: theory.max_2sat([(1, 2, 3)]), "Clause 1 has 3 literals"),
        (lambda: theory.max_2sat([(1,), (0, 1)]), "Clause 2 is"),
        (lambda: theory.max_2sat([]), "no clauses"),
        (lambda: theory.max_2sat([(1, 2)] * 5000), "overflow"),
    ],
)
def test_what_cannot_be_built_is_refused(build, message):
    with pytest.raises(pp.InputError, match=message):
        build()
