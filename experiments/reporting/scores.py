"""The statistics of a report. A failed run is never left out of one: it counts against its method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from statistics import fmean

from breakset.experiments.storing.records import Cell, StudyRun
from breakset.experiments.storing.results import StudyResults
from breakset.models.amounts import exact

# The customary level of significance.
SIGNIFICANCE = 0.05
# Times closer than this factor tie: repeats of one run on one machine can differ by as much.
TIME_TIE = 1.1
# No time is taken to be shorter than this, since a ratio of shorter ones measures only noise.
TIME_RESOLUTION = 1e-3


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    """exp(mean(ln(value + shift))) − shift."""
    return shift * math.expm1(fmean(math.log1p(value / shift) for value in values))


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p-value that wins and losses are equally likely."""
    from scipy.special import bdtr

    return min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment of a family of p-values, in their order."""
    adjusted, floor = [0.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[k] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[k]))
    return adjusted


@dataclass(frozen=True)
class Pairing:
    """How `first` did against `second`, counted in instances."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    p_holm: float


def _failed_share(cell: Cell) -> Fraction:
    return 1 - Fraction(len(cell.costs), len(cell.runs))


def standing(cell: Cell) -> tuple[Fraction, Fraction]:
    """The lower is the better: the share of failed runs, then the mean of the others."""
    valid = (exact(cell.instance.score(cost)) for cost in cell.costs)
    return _failed_share(cell), sum(valid, Fraction()) / (len(cell.costs) or 1)


def by_size(first: Cell, second: Cell) -> int:
    """1 if `first` wins by its standing, and −1 if it loses."""
    a, b = standing(first), standing(second)
    return (a < b) - (a > b)


def by_time(first: Cell, second: Cell) -> int:
    """1 if `first` wins, −1 if it loses: the lower share of failed runs, then a clearly shorter mean time."""
    failed, other_failed = _failed_share(first), _failed_share(second)
    if failed != other_failed or failed == 1:
        return (failed < other_failed) - (failed > other_failed)
    a, b = (max(fmean(cell.charged_seconds), TIME_RESOLUTION) for cell in (first, second))
    return (a * TIME_TIE < b) - (a > b * TIME_TIE)


def rivals(results: StudyResults) -> list[tuple[str, str]]:
    """The labels of the proposed method and each rival, or else of every pair."""
    proposed = results.settings.proposed
    named = [(proposed, rival) for rival in results.methods if proposed and rival != proposed]
    return named or list(combinations(results.methods, 2))


def pairings(results: StudyResults, judge: Callable[[Cell, Cell], int]) -> list[Pairing]:
    """Each pair of `rivals`, on the instances where both have made all their runs."""
    counts = []
    for first, second in rivals(results):
        cells = zip(results.column(first), results.column(second), strict=True)
        verdicts = [judge(a, b) for a, b in cells if not a.missing and not b.missing]
        counts.append((first, second, verdicts.count(1), verdicts.count(0), verdicts.count(-1)))
    p_values = [sign_test(wins, losses) for _, _, wins, _, losses in counts]
    return [Pairing(*count, p, q) for count, p, q in zip(counts, p_values, holm(p_values), strict=True)]


def superiority(
    results: StudyResults, pair: Pairing, measure: Callable[[Cell, StudyRun], float]
) -> float | None:
    """Vargha and Delaney's A: how likely a run of the first method beats one of the second on one instance.

    A tie counts half, and every instance alike.
    """
    shares = []
    for first, second in zip(results.column(pair.first), results.column(pair.second), strict=True):
        if not first.missing and not second.missing:
            ours, theirs = ([measure(cell, run) for run in cell.runs] for cell in (first, second))
            shares.append(fmean((a < b) + (a == b) / 2 for a in ours for b in theirs))
    return fmean(shares) if shares else None


def saving(results: StudyResults, pair: Pairing) -> float | None:
    """The mean share by which the first method's sets are smaller. None if a run of either failed."""
    cells = list(zip(results.column(pair.first), results.column(pair.second), strict=True))
    if any(a.faults or b.faults or (any(a.costs) and not any(b.costs)) for a, b in cells):
        return None
    return fmean(1 - fmean(a.costs) / fmean(b.costs) if any(b.costs) else 0 for a, b in cells)


def time_of(cell: Cell, run: StudyRun) -> float:
    """The time of a run; infinite if it gave no set."""
    return math.inf if run.cost is None else max(TIME_RESOLUTION, run.seconds)


def size_of(cell: Cell, run: StudyRun) -> float:
    """The size or cost of a run's set, or the total of its settings; infinite if it has none."""
    return math.inf if run.cost is None else cell.instance.score(run.cost)


def time_to_best(cell: Cell, run: StudyRun) -> float:
    """When the run first had a set as small as the instance's best; infinite if it never did."""
    if not cell.instance.reaches(run.cost):
        return math.inf
    return max(TIME_RESOLUTION, next((at for at, size, _ in run.trace if size == run.cost), run.seconds))


def time_to_proof(cell: Cell, run: StudyRun) -> float:
    """The time of a run that proved its set optimal; infinite for any other."""
    return max(TIME_RESOLUTION, run.seconds) if run.status == "optimal" else math.inf


def performance_ratios(
    results: StudyResults, measure: Callable[[Cell, StudyRun], float]
) -> dict[str, list[float]]:
    """By method, sorted: each run's measure over the least of any run on its instance.

    Sizes go by the instance's best set, which may be the best-known one.

    Failed and missing runs have an infinite ratio, so the share of ratios up to x is a performance profile.
    """
    ratios: dict[str, list[float]] = {method: [] for method in results.methods}
    for instance in results.instances:
        measured = {
            cell.method.label: [measure(cell, run) for run in cell.runs] + [math.inf] * cell.missing
            for cell in results.row(instance)
        }
        least = min(map(min, measured.values()))
        if measure is size_of and (best := results.instances[instance].best) is not None:
            least = best
        for method, values in measured.items():
            ratios[method] += [_ratio(value, least) for value in values]
    return {method: sorted(values) for method, values in ratios.items()}


def _ratio(value: float, least: float) -> float:
    if value == math.inf or least == 0 < value:
        return math.inf
    return 1.0 if value == least else value / least


def mean_gap_curve(results: StudyResults, method: str) -> list[tuple[float, float]]:
    """Steps (seconds, gap) of the mean gap to each instance's best set, over all the method's runs.

    A gap is capped at 1, and is 1 while a run has no set: throughout, for a failed or missing run.
    """
    cells = results.column(method)
    count = sum(len(cell.method.seeds) for cell in cells)
    drops: list[tuple[float, Fraction]] = []
    for cell in cells:
        best = cell.instance.best
        for run in cell.runs:
            if run.cost is None or best is None:
                continue
            current = Fraction(1)
            for seconds, size, _ in (*run.trace, (run.seconds, run.cost, None)):
                if size is not None and size >= run.cost:
                    new = min(current, (exact(size) - exact(best)) / exact(best or 1))
                    drops += [(seconds, current - new)] if new < current else []
                    current = new
    total, curve = Fraction(count), [(0.0, 1.0)]
    for seconds, drop in sorted(drops):
        total -= drop
        curve.append((seconds, float(total / count)))
    return curve
