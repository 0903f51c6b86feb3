"""The worst equilibria of a small game, as programs for HiGHS."""

from typing import Any, NamedTuple

import numpy as np

from pricepoint.competition.table import Table
from pricepoint.model.arrays import Floats
from pricepoint.model.effort import Effort

MAX_COEFFICIENTS = 1_000_000
_MAX_NODES = 5_000


class _Answer(NamedTuple):
    values: Floats
    duals: Floats
    optimal: bool


def worst_correlated(table: Table, effort: Effort) -> tuple[Floats, float] | None:
    """Find the coarse correlated equilibrium of least total.

    Returns
    -------
    chance, floor
        The chance of each profile, and a total that no such equilibrium falls under. The floor
        is computed here from the duals, so it holds whatever HiGHS's tolerances.
    """
    if table.count * sum(table.sizes) > MAX_COEFFICIENTS:
        return None
    unit = float(np.abs(table.profit).max()) or 1.0
    gain = np.concatenate([_gain_by_option(table, s) for s in range(len(table.sizes))]) / unit
    matrix = np.vstack([gain, np.ones(table.count)])
    limits = np.array([[-np.inf, 0.0]] * len(gain) + [[1.0, 1.0]])
    answer = _solve(table.total / unit, matrix, limits, 0, effort)
    if answer is None or not answer.optimal:
        return None
    penalty = np.maximum(-answer.duals[:-1], 0) * unit
    return as_chances(answer.values), float((table.total + penalty @ gain).min())


def extreme_mixed(
    first: Floats, second: Floats, sign: int, effort: Effort
) -> tuple[Floats, Floats, bool] | None:
    """Find the mixed equilibrium of least (`sign` 1) or greatest (-1) total in a bimatrix game.

    This is the program of Sandholm, Gilpin and Conitzer: a binary variable says that an option is
    used, and then it must earn the player's best. The flag says whether HiGHS proved the extreme.
    """
    rows, columns = first.shape
    options = rows + columns
    least = min(first.min(), second.min())
    unit = float(max(first.max(), second.max()) - least) or 1.0
    earns = np.zeros((options, options))  # what each option earns, by the other's chances
    earns[:rows, rows:], earns[rows:, :rows] = (first - least) / unit, (second.T - least) / unit
    side = np.repeat(np.eye(2), [rows, columns], axis=0)
    one, none = np.eye(options), np.zeros((options, options))
    matrix = np.block(  # the variables: chances, each player's best, and what is used
        [
            [side.T, np.zeros((2, 2 + options))],
            [earns, -side, none],
            [-earns, side, one],
            [one, 0 * side, -one],
        ]
    )
    limits = np.repeat([[1, 1], [-np.inf, 0], [-np.inf, 1], [-np.inf, 0]], [2, *[options] * 3], 0)
    cost = np.concatenate([np.zeros(options), [sign, sign], np.zeros(options)])
    answer = _solve(cost, matrix, limits, options, effort)
    if answer is None:
        return None
    return as_chances(answer.values[:rows]), as_chances(answer.values[rows:options]), answer.optimal


def as_chances(values: Floats) -> Floats:
    """Clear a solver's dust from values, and make them add up to 1."""
    values = np.where(values > 1e-11 * values.max(), values, 0.0)
    return values / values.sum()


def _gain_by_option(table: Table, s: int) -> Floats:
    """Return what seller s gains by switching, by the option switched to and by profile."""
    profit = table.by_option(s)
    return (profit.transpose(1, 0, 2)[:, :, None, :] - profit).reshape(table.sizes[s], -1)


def _solve(
    cost: Floats, matrix: Floats, limits: Floats, binaries: int, effort: Effort
) -> _Answer | None:
    """Minimise over variables from 0 up, the last `binaries` of which are 0 or 1."""
    import highspy

    if effort.spent:
        return None
    highs, count = _new_solver(effort), len(cost)
    whole = np.arange(count - binaries, count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.where(np.arange(count) < count - binaries, np.inf, 1))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost)
    highs.changeColsIntegrality(binaries, whole, np.ones(binaries, np.uint8))
    row, column = np.nonzero(matrix)
    start = np.searchsorted(row, np.arange(len(matrix))).astype(np.int32)
    low, high = limits.T.copy()
    highs.addRows(
        len(matrix), low, high, len(row), start, column.astype(np.int32), matrix[row, column]
    )
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    solution = highs.getSolution()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return _Answer(np.array(solution.col_value), np.array(solution.row_dual), optimal)


def _new_solver(effort: Effort) -> Any:
    import highspy

    highs = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": False,
        "presolve": "off",
        "time_limit": effort.remaining,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1e-9,
        "mip_max_nodes": _MAX_NODES,
        "mip_feasibility_tolerance": 1e-9,
        "primal_feasibility_tolerance": 1e-9,
        "dual_feasibility_tolerance": 1e-9,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    for callback in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):
        callback.subscribe(lambda event: event.interrupt(effort.spent))
    return highs
