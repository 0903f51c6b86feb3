from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pricepoint import InputError
from pricepoint.theory import graph_product, project
from pricepoint.theory.graph_products import KINDS
from tests.theory.solving import graphs, independence_number, is_independent


@given(graphs(), st.sampled_from(KINDS), st.integers(1, 2))
def test_edges_follow_the_definition(graph, kind, power):
    assume(len(graph) > 2)
    product = graph_product(graph, power, kind=kind)
    for u, v in combinations(product, 2):
        assert product.has_edge(u, v) != is_independent(graph, u + v)


@given(graphs(most=4), st.integers(1, 3))
def test_the_plain_product_raises_independence_to_the_power(graph, power):
    product, alpha = graph_product(graph, power), independence_number(graph)
    largest, size = nx.max_weight_clique(nx.complement(product), weight=None)
    assert (len(product), size) == (len(graph) ** power, alpha**power)
    value, vertices = project(graph, largest)
    assert value == len(vertices) == alpha
    assert is_independent(graph, vertices)


@pytest.mark.parametrize("kind", ["randomised", "derandomised"])
def test_either_spelling_gives_the_same_product(kind):
    spellings = (kind, kind.replace("ised", "ized"))
    one, two = (graph_product(nx.cycle_graph(6), kind=each) for each in spellings)
    assert list(one.edges) == list(two.edges)


def test_the_randomised_product_is_a_seeded_sample():
    graph = nx.cycle_graph(5)
    first, again, other = (
        graph_product(graph, 3, kind="randomised", samples=20, seed=s) for s in (1, 1, 2)
    )
    assert len(first) == 20
    assert list(first) == list(again) != list(other)
    assert nx.utils.graphs_equal(first, graph_product(graph, 3).subgraph(first).copy())


@given(graphs(most=7), st.integers(1, 3), st.integers(0, 9))
def test_the_derandomised_product_keeps_its_bounds(graph, power, seed):
    assume(len(graph) > 2)
    product = graph_product(graph, power, kind="derandomised", seed=seed)
    expander, second = product.graph["expander"], product.graph["eigenvalue"]
    (degree,) = {degree for _, degree in expander.degree}
    spectrum = np.sort(np.abs(np.linalg.eigvals(nx.to_numpy_array(expander) / degree)))
    assert second == pytest.approx(spectrum[-2])
    assert second <= 2 * (degree - 1) ** 0.5 / degree
    assert not nx.is_bipartite(expander)
    assert len(product) == len(graph) * degree ** (power - 1)
    assert all(nx.is_path(expander, walk) for walk in product)
    alpha = independence_number(graph)
    share = alpha / len(graph)
    low, high = (alpha * (degree * max(0, share + s * second)) ** (power - 1) for s in (-1, 1))
    assert low - 1e-9 <= independence_number(product) <= high + 1e-9


@given(graphs(most=7, degree=3), st.integers(1, 3))
def test_pruning_keeps_independence_and_bounds_the_degree(graph, power):
    assume(len(graph) > 2)
    whole, pruned = (graph_product(graph, power, kind=kind) for kind in ("derandomised", "pruned"))
    assert set(pruned) == {walk for walk in whole if is_independent(graph, walk)}
    assert max(1, independence_number(pruned)) == independence_number(whole)
    walks = len(whole) // len(graph)
    assert all(degree <= 3 * power**2 * walks for _, degree in pruned.degree)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": 20}, "the limit is 5,000"),
        ({"power": 5}, "edges, and the limit"),
        ({"power": 0}, "--power is 0"),
        ({"kind": "prunde"}, 'Did you mean "pruned"'),
        ({"kind": "randomised", "samples": 26}, "from 1 to 25"),
        ({"kind": "pruned", "degree": 3}, "even --degree"),
        ({"samples": 3}, "is for --kind randomised"),
        ({"degree": 4}, "is for --kind derandomised"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        graph_product(nx.cycle_graph(5), **options)


def test_only_an_independent_set_is_projected():
    with pytest.raises(InputError, match="adjacent vertices 0 and 1"):
        project(nx.path_graph(3), [(0, 2), (1, 1)])
