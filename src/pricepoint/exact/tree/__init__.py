"""A compiled branch and bound over ranges of prices.

HiGHS needs minutes for one linear relaxation when a product has a hundred buyers. Here the same
relaxation is solved roughly, through its dual, in milliseconds, and inherited from node to node.
"""
