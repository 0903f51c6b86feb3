"""Exact solving: presolve, integer programs on HiGHS, and a compiled branch and bound."""
