"""The constructions of Briest and Krysta's paper, as markets that can be solved and saved.

Theorem numbers are those of Patrick Briest and Piotr Krysta, "Buying Cheap is Expensive: Hardness
of Non-Parametric Multi-Product Pricing".
"""

from pricepoint.theory.conversions import min_to_rank, rank_to_max
from pricepoint.theory.cuts import max_cut
from pricepoint.theory.dimacs import read_cnf, read_graph
from pricepoint.theory.examples import (
    no_pure_equilibrium,
    tight_anarchy,
    tight_local_search,
    unbounded_anarchy,
)
from pricepoint.theory.formulas import max_2sat
from pricepoint.theory.graph_products import graph_product, project
from pricepoint.theory.independence import independent_set
from pricepoint.theory.instance import Instance, Reduction, Solution
from pricepoint.theory.synthetic import random_market

__all__ = [
    "Instance",
    "Reduction",
    "Solution",
    "graph_product",
    "independent_set",
    "max_2sat",
    "max_cut",
    "min_to_rank",
    "no_pure_equilibrium",
    "project",
    "random_market",
    "rank_to_max",
    "read_cnf",
    "read_graph",
    "tight_anarchy",
    "tight_local_search",
    "unbounded_anarchy",
]
