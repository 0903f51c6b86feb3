"""One part of a market, worked on by the tree and by HiGHS until either has proven it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

from pricepoint.exact.integer import solve_by_program
from pricepoint.exact.levels import Levels, find_levels
from pricepoint.exact.outlook import MOST_BUDGETS, suits_highs
from pricepoint.exact.runner import Runner
from pricepoint.exact.tree.frontier import Tree
from pricepoint.exact.tree.grid import make_grid
from pricepoint.model import clock
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent

_HEAD_START = 0.5  # seconds in which the tree proves most small markets, and HiGHS hardly loads


def race(incumbent: Incumbent, effort: Effort, runner: Runner) -> None:
    """Give the tree a head start, and then HiGHS a core or half the time, if it stands a chance."""
    market, rule = incumbent.market, incumbent.rule
    if len(market.budget) > MOST_BUDGETS:
        return
    levels = find_levels(market, rule, effort)
    tree = Tree(incumbent, make_grid(market, rule, levels))
    if effort.iterations is None:
        tree.explore(replace(effort, iterations=1))
    else:
        effort = replace(effort, threads=1)  # a race's outcome would depend on the load
    if suits_highs(market, rule, levels):
        _share(tree, incumbent, levels, effort, runner)
    elif not tree.finished:
        _together([tree.explore] * effort.threads, effort)


def _share(
    tree: Tree, incumbent: Incumbent, levels: Levels | None, effort: Effort, runner: Runner
) -> None:
    def solve(effort: Effort) -> None:
        solve_by_program(incumbent, levels, effort, runner)
        if effort.iterations is None:
            tree.explore(effort)

    head_start = effort
    if effort.iterations is None:
        seconds = _HEAD_START if effort.threads > 1 else max(_HEAD_START, effort.remaining / 3)
        head_start = replace(effort, deadline=min(effort.deadline, clock.now() + seconds))
    if not tree.finished:
        _together([tree.explore] * effort.threads, head_start)
    if not tree.finished:
        _together([solve, *[tree.explore] * (effort.threads - 1)], effort)


def _together(jobs: Sequence[Callable[[Effort], None]], effort: Effort) -> None:
    """Run jobs on a thread each. If one fails, or a second Ctrl-C comes, stop the others."""
    if len(jobs) == 1:
        return jobs[0](effort)
    with ThreadPoolExecutor(len(jobs)) as pool:
        try:
            for future in as_completed([pool.submit(job, effort) for job in jobs]):
                future.result()
        except BaseException:
            effort.stop.set()
            raise
