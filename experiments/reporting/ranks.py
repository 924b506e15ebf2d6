"""Tests on ranks, from scipy: over the seeds on one instance, and over the instances of a study.

A run without a valid answer ranks behind every run with one, so no test needs a figure for it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from breakset.experiments.reporting import scores
from breakset.experiments.storing.records import Cell
from breakset.experiments.storing.results import StudyResults


@dataclass(frozen=True)
class SeedTest:
    """`outcome` is 1 if the first method wins, −1 if it loses, and 0 for a tie. Without a `test`, no `p`."""

    outcome: int
    test: Literal["rank-sum", "sign"] | None
    p: float | None


def sample(cell: Cell) -> list[float]:
    """The scores of the runs; only one if they all gave the same answer, or all proved the optimum.

    To repeat a deterministic method gives no new observations.
    """
    same = len({run.answer for run in cell.runs}) == 1 or all(run.status == "optimal" for run in cell.runs)
    return cell.scores[:1] if same else cell.scores


def over_seeds(first: Cell, second: Cell) -> SeedTest:
    """Whether the runs of one method tend to be better than the other's on this instance.

    Two samples get the rank-sum test of Wilcoxon, Mann and Whitney. A sample is held against a single result
    by the sign test, and two single results are just compared.
    """
    from scipy.stats import mannwhitneyu

    ours, theirs = np.array(sample(first)), np.array(sample(second))
    wins, losses = int(np.less.outer(ours, theirs).sum()), int(np.greater.outer(ours, theirs).sum())
    better = (wins > losses) - (wins < losses)
    if len(ours) == len(theirs) == 1:
        return SeedTest(better, None, None)
    if min(len(ours), len(theirs)) == 1:
        p = scores.sign_test(wins, losses)
        return SeedTest(better if p < scores.SIGNIFICANCE else 0, "sign", p)
    # Only the order matters, and scipy takes no two infinite values as tied.
    order = np.unique(np.append(ours, theirs), return_inverse=True)[1]
    p = float(mannwhitneyu(order[: len(ours)], order[len(ours) :]).pvalue) if order.any() else 1.0
    return SeedTest(better if p < scores.SIGNIFICANCE else 0, "rank-sum", p)


@dataclass(frozen=True)
class Friedman:
    """The mean rank of each method over so many `instances`, where 1 is the best.

    The test needs three methods, and an instance on which they do not all tie.
    """

    instances: int
    mean_ranks: dict[str, float]
    statistic: float | None
    p: float | None


def friedman(results: StudyResults) -> Friedman | None:
    """Each instance on which all runs are made counts once. None with under two of them, or one method."""
    from scipy.stats import friedmanchisquare, rankdata

    rows = [row for row in map(results.row, results.instances) if not any(cell.missing for cell in row)]
    if len(rows) < 2 or len(results.methods) < 2:
        return None
    standings = [list(map(scores.standing, row)) for row in rows]
    ranks = rankdata([[sorted(row).index(each) for each in row] for row in standings], axis=1)
    means = dict(zip(results.methods, ranks.mean(axis=0).tolist(), strict=True))
    if len(results.methods) < 3 or not np.ptp(ranks):
        return Friedman(len(rows), means, None, None)
    found = friedmanchisquare(*ranks.T)
    return Friedman(len(rows), means, float(found.statistic), float(found.pvalue))
