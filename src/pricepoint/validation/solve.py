"""``optimize --robust``: robust prices, a bound on the sample, and an estimate beyond it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from pricepoint.api.result import Estimate
from pricepoint.model.arrays import Ints
from pricepoint.model.effort import Effort
from pricepoint.model.incumbent import Incumbent
from pricepoint.model.sales import Sales
from pricepoint.validation.fits import refit
from pricepoint.validation.robust import choose, try_settings
from pricepoint.validation.sample import LEAST_HEADS, Sample, too_few
from pricepoint.validation.smoothing import copies_for
from pricepoint.validation.strategy import LABELS, OPTIMIZED, ROBUST
from pricepoint.validation.trial import FOLDS, Trial, default_repeats, sure_folds, within_reach

_CHOOSING, _CHECKING = 0.65, 0.35  # of the time, for a trial with smoothing and for one without
_REFINING = 0.75  # of the time after the trial; the rest tightens the bound


@dataclass
class RobustSolver:
    """`general` is the method that would run without ``--robust``."""

    sample: Sample
    effort: Effort
    general: Callable[[Incumbent, Effort], None]
    bounding: bool
    start: Ints | None
    _trial: Trial | None = None
    _setting: str = OPTIMIZED

    def solve(self, incumbent: Incumbent, single: Sales | None) -> None:
        """Offer the incumbent robust prices, and no others: it would keep what fits best."""
        sample, effort, market, rule = self.sample, self.effort, incumbent.market, incumbent.rule
        first = effort.share(_CHOOSING if copies_for(sample) else _CHECKING)
        tried = within_reach(sample, FOLDS, first)
        repeats = default_repeats(effort) if copies_for(sample) else 1
        self._trial = trial = try_settings(tried, rule, first, repeats, sure_folds(tried, FOLDS))
        self._setting = choose(trial) if tried is sample else OPTIMIZED
        best = Incumbent(market, rule)
        if (prices := trial.whole[self._setting]) is not None and self._setting != OPTIMIZED:
            refining = effort.share(_REFINING)
            incumbent.offer(refit(sample, rule, self._setting, prices, refining, self.start))
        if incumbent.sales is None:
            self._setting, best = OPTIMIZED, incumbent
        for known in (single and single.prices, trial.whole[OPTIMIZED], self.start, market.today):
            if known is not None:
                best.offer(known)
        if best is incumbent:
            self.general(incumbent, effort)
        elif self.bounding:
            from pricepoint.bounds.solve import tighten

            best.prove(incumbent.bound)
            tighten(best, effort)
            incumbent.prove(best.bound)

    def findings(self, sales: Sales) -> tuple[Estimate | None, list[str]]:
        """Return the estimate for the final prices, or a warning that says why there is none."""
        assert self._trial is not None
        scores = self._trial.scores
        if too_few(self.sample):
            return None, [
                "Too few consumers to estimate the profit on new ones: holding some out takes at "
                f"least {LEAST_HEADS}. These robust prices are untested."
            ]
        if not scores.has(self._setting):
            return None, ["No time was left to estimate the profit on new consumers."]
        fitted = self._trial.whole | {ROBUST: sales.prices}
        if self._setting == OPTIMIZED:
            fitted[OPTIMIZED] = sales.prices
        strategies = {}
        for name in LABELS:
            scored = self._setting if name == ROBUST else name
            if (prices := fitted.get(name)) is not None and scores.has(scored):
                strategies[name] = scores.strategy(scored, prices, sales.rule)
        robust, everyone = strategies[ROBUST], float(sales.market.weight.sum())
        low, high = robust.interval
        interval = (low * everyone, high * everyone)
        return Estimate(robust.held_out * everyone, interval, strategies), []
