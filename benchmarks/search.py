"""Profit against the best known, within each set's time limit."""

from statistics import mean, median

from benchmarks.harness import Settings, solve, table, verdict
from benchmarks.instances import Instance, instances

_ROUNDING = 1e-9


def run(settings: Settings) -> str:
    envy_free = instances(settings.data, "envy-free")
    shops = instances(settings.data, "shop")
    sets = [
        ("envy-free, with CPLEX values", [i for i in envy_free if i.source == "CPLEX"], 2),
        ("envy-free, large", [i for i in envy_free if i.source != "CPLEX"], 2),
        ("rank-pricing", instances(settings.data, "rank-pricing"), 1),
        ("rank-ties", instances(settings.data, "rank-ties"), 2),
        ("shop, up to 100,000 consumers", shops[:12], 5),
        ("shop, a million consumers", [] if settings.quick else shops[12:], 15),
    ]
    summary, details = [], []
    for name, members, limit in sets:
        if members := members[:: 6 if settings.quick else 1]:
            profits = [_median_profit(instance, limit, settings) for instance in members]
            summary.append([name, f"{limit} s", *_judge(name, members, profits)])
            details += map(_row, members, profits)
    header = ["set", "limit", "mean", "worst", "at or above best", "target", "result"]
    columns = ["instance", "rule", "measured here", "best known", "its source", "difference"]
    return "\n\n".join(
        [
            f"Default method, median of {len(settings.seeds)} seeds, against the best known.",
            table(header, summary),
            table([*columns, "published CPLEX proof", "over the C++ peer"], details),
        ]
    )


def _median_profit(instance: Instance, limit: float, settings: Settings) -> float:
    market = instance.market()
    runs = (solve(market, instance.rule, time_limit=limit, seed=seed) for seed in settings.seeds)
    return median(result.profit for result in runs)


def _judge(name: str, members: list[Instance], profits: list[float]) -> list[str]:
    ahead = [profit / i.best - 1 for i, profit in zip(members, profits, strict=True)]
    # CPLEX's logs give six digits.
    slack = 5e-6 if "CPLEX" in name else _ROUNDING
    reached = sum(difference >= -slack for difference in ahead)
    target, met = "all at or above", reached == len(members)
    if "CPLEX" in name:
        target, met = "mean −0.05%, worst −0.3%", mean(ahead) >= -0.0005 and min(ahead) >= -0.003
    elif name == "rank-ties":
        target, met = "all but one", reached >= len(members) - 1
    figures = [f"{mean(ahead):+z.3%}", f"{min(ahead):+z.3%}", f"{reached} of {len(members)}"]
    return [*figures, target, verdict(met)]


def _row(instance: Instance, profit: float) -> list[str]:
    return [
        instance.label,
        instance.rule,
        f"{profit:,.2f}",
        f"{instance.best:,.2f}",
        instance.source + (", proven" if instance.proven else ""),
        f"{profit / instance.best - 1:+z.3%}",
        f"{instance.cplex_seconds:,.0f} s" if instance.cplex_seconds else "",
        f"{profit / instance.cpp_peer - 1:+.2%}" if instance.cpp_peer else "",
    ]
