"""Side by side with HiGHS and OR-Tools CP-SAT on textbook models."""

import math
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import pricepoint as pp
from benchmarks.harness import DOCS, Settings, in_new_process, table, traced, verdict
from benchmarks.instances import instances, shop
from benchmarks.rival_solvers import SOLVERS
from benchmarks.textbook import textbook
from pricepoint.model.money import to_amount

Trace = list[tuple[float, float]]
_OUR_LIMIT = 2


def run(settings: Settings) -> str:
    limit = 3 if settings.quick else 60
    rows, panels = [], []
    for label, rule, market in list(_markets(settings))[:: 3 if settings.quick else 1]:
        rivals = _rival_traces(market, rule, limit)
        ours = [traced(market, rule, time_limit=_OUR_LIMIT, seed=seed) for seed in settings.seeds]
        goal = max(map(_final, rivals.values()))
        theirs = min(_time_to(trace, goal) for trace in rivals.values())
        seconds = median(_time_to(trace, goal) for trace in ours)
        sooner = min(theirs, limit) / seconds
        rows.append(
            [
                label,
                rule,
                *(_describe(trace) for trace in rivals.values()),
                f"{median(map(_final, ours)):,.2f}",
                f"{1000 * seconds:,.1f} ms" if sooner else "never",
                f"{sooner:,.0f}×",
                verdict(sooner >= 100),
            ]
        )
        panels.append((f"{label}, {rule}", {"pricepoint": ours[0], **rivals}))
    if settings.write:
        _plot(panels, limit)
    header = ["instance", "rule", *SOLVERS, f"pricepoint in {_OUR_LIMIT} s", "to match the better"]
    return table([*header, "sooner", "100× target"], rows)


def _markets(settings: Settings) -> Iterator[tuple[str, str, pp.Market]]:
    bids = instances(settings.data, "food-bids")[0].market()
    for rule in ("min", "max"):
        yield "food-bids", rule, bids
        for consumers in (200, 400):
            frame = shop(settings.data, consumers, 20, 5)
            yield f"shop {consumers} × 20", rule, pp.read_market(frame)
    for of_set, picks in (("rank-ties", (1, 5, 6)), ("envy-free", (9, 13, 17))):
        for instance in (instances(settings.data, of_set)[pick] for pick in picks):
            yield instance.label, instance.rule, instance.market()


def _rival_traces(market: pp.Market, rule: str, limit: float) -> dict[str, Trace]:
    program = textbook(market, rule)

    def earned(units: list[int]) -> float:
        prices = [to_amount(price * program.unit) or None for price in units]
        return pp.evaluate(
            market, dict(zip(market.product_names, prices, strict=True)), rule
        ).profit

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "program.pickle"
        file.write_bytes(pickle.dumps(program))
        found = {
            name: in_new_process("rival_solvers", name, file, limit, timeout=5 * limit + 60)
            for name in SOLVERS
        }
    return {name: [(at, earned(prices)) for at, prices in found[name]] for name in SOLVERS}


def _final(trace: Trace) -> float:
    return max((profit for _, profit in trace), default=0.0)


def _time_to(trace: Trace, goal: float) -> float:
    """Profits within a ten-millionth count as equal: the LP solver's prices are no finer."""
    return min((at for at, profit in trace if profit >= goal * (1 - 1e-7)), default=math.inf)


def _describe(trace: Trace) -> str:
    if not _final(trace):
        return "nothing"
    return f"{_final(trace):,.2f} at {_time_to(trace, _final(trace)):.1f} s"


def _plot(panels: list[tuple[str, dict[str, Trace]]], limit: float) -> None:
    import numpy as np
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 10), layout="constrained")
    for axes, (title, traces) in zip(figure.subplots(4, 3, sharex=True).flat, panels, strict=True):
        best = max(map(_final, traces.values()))
        for name, trace in traces.items():
            times = [at for at, _ in trace] + [_OUR_LIMIT if name == "pricepoint" else limit]
            profits = np.maximum.accumulate([profit for _, profit in trace] + [0.0])
            axes.step(times, 100 * (1 - profits / best), where="post", label=name)
        axes.set(title=title, xscale="log", xlim=(5e-4, limit * 1.2))
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set_ylim(120, -0.02)
        axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
        axes.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower left")
    figure.supxlabel("seconds")
    figure.supylabel("% under the best profit found")
    figure.savefig(DOCS / "profit-against-time.png", dpi=90)
