"""The tables that test whether one method is better than another."""

from breakset.experiments.reporting import ranks, scores, wording
from breakset.experiments.reporting.markup import Entry, ReportColumn, ReportTable
from breakset.experiments.reporting.tables import INSTANCE, METHOD, entries
from breakset.experiments.reporting.wording import method_name
from breakset.experiments.storing.results import StudyResults
from breakset.models.base.display import counted

_AGAINST = ReportColumn("Against", left=True)
_SIGNS = {1: "+", 0: "=", -1: "−"}
_UNFINISHED = " Instances on which either method has runs still to make are left out."
# scipy's manual calls the chi-squared p reliable only above these numbers of instances and methods.
_FEW_INSTANCES, _FEW_METHODS = 10, 6

# By the labels of two methods, and then of an instance.
_Tests = dict[tuple[str, str], dict[str, ranks.SeedTest]]


def over_seeds(results: StudyResults) -> list[ReportTable]:
    """The test on each instance, and the wins, ties and losses that follow; none if no method has seeds."""
    tests = {
        (first, second): {
            ours.instance.label: ranks.over_seeds(ours, theirs)
            for ours, theirs in zip(results.column(first), results.column(second), strict=True)
            if not ours.missing and not theirs.missing
        }
        for first, second in scores.rivals(results)
    }
    if not tests or all(len(method.seeds) == 1 for method in results.methods.values()):
        return []
    return [_rank_sums(results, tests), _wins(results, tests)]


def _rank_sums(results: StudyResults, tests: _Tests) -> ReportTable:
    def cell(test: ranks.SeedTest | None) -> Entry:
        if test is None:
            return Entry("")
        p = "" if test.p is None else f"{wording.p_value(test.p)}{'‡' * (test.test == 'sign')} "
        return Entry(p + _SIGNS[test.outcome])

    proposed = results.settings.proposed
    firsts, seconds = (list(dict.fromkeys(labels)) for labels in zip(*tests, strict=True))
    rows = [
        [
            *entries(method_name(results.methods[first]))[bool(proposed) :],
            Entry(instance),
            *(cell(tests.get((first, second), {}).get(instance)) for second in seconds),
        ]
        for first in firsts
        for instance in results.instances
    ]
    columns = [
        *[METHOD] * (not proposed),
        INSTANCE,
        *(ReportColumn(method_name(results.methods[each])) for each in seconds),
    ]
    note = (
        f"On this instance, do the runs of {proposed or 'the method of the row'} tend to give a lower "
        f"{wording.measure(results)} than those of the method of the column? + means lower, − higher, and = "
        f"no difference at the level of {scores.SIGNIFICANCE:g}. The figure is p of the two-sided Wilcoxon "
        "rank-sum (Mann–Whitney) test over the seeds, not adjusted for the number of tests. A run without a "
        "valid answer ranks last. A method that ran once, gave the same answer for every seed or always "
        "proved the optimum has one result, not a sample. Other runs are held against it by the sign test "
        "(‡), and two such results are compared without a test."
    )
    note += _UNFINISHED * bool(results.missing) + wording.reconstructions(results)
    return ReportTable("rank-sum", "Rank-sum tests on each instance", note, columns, rows, 2 - bool(proposed))


def _wins(results: StudyResults, tests: _Tests) -> ReportTable:
    proposed, rows = results.settings.proposed, []
    for pair, found in tests.items():
        outcomes = [test.outcome for test in found.values()]
        untested = sum(test.p is None for test in found.values())
        rows.append(entries(*_names(results, *pair), *map(outcomes.count, (1, 0, -1)), untested))
    columns = [
        *[METHOD] * (not proposed),
        _AGAINST,
        *map(ReportColumn, ("Wins", "Ties", "Losses", "Untested")),
    ]
    note = (
        f"The instances on which the runs of {proposed or 'the first method'} are better (+), show no "
        "difference (=) and are worse (−), by the tests on each instance. Untested counts those among them "
        "where two single results were compared."
    )
    title = "Wins, ties and losses over the seeds"
    return ReportTable(
        "wins", title, note + wording.reconstructions(results), columns, rows, 2 - bool(proposed)
    )


def _names(results: StudyResults, *labels: str) -> list[str]:
    """Those of a pair, without the proposed method's."""
    return [method_name(results.methods[label]) for label in labels][bool(results.settings.proposed) :]


def friedman(results: StudyResults) -> list[ReportTable]:
    """The mean ranks over the instances, best first; no table if there is nothing to rank."""
    if (found := ranks.friedman(results)) is None:
        return []
    least = min(found.mean_ranks.values())
    rows = [
        entries(method_name(results.methods[label]), Entry(f"{rank:.2f}", rank == least))
        for label, rank in sorted(found.mean_ranks.items(), key=lambda item: item[1])
    ]
    note = (
        "Over the instances, do the methods differ at all? Each instance ranks them from 1, by the lower "
        f"share of failed runs and then the lower mean {wording.measure(results)}, and counts once however "
        "many seeds it has. "
    )
    if found.p is None:
        note += "Friedman's test needs three methods, and an instance on which they do not all tie."
    else:
        note += (
            f"Friedman's test on {counted(found.instances, 'instance')} gives a chi-squared of "
            f"{found.statistic:.2f} with {len(rows) - 1} degrees of freedom, and p "
            f"{'= ' * (found.p >= 0.001)}{wording.p_value(found.p)}."
        )
        few = found.instances <= _FEW_INSTANCES or len(rows) <= _FEW_METHODS
        note += " With so few instances or methods, that p is only approximate." * few
    note += " Instances with runs still to make are left out." * bool(results.missing)
    columns = [METHOD, ReportColumn("Mean rank")]
    return [ReportTable("friedman", "Friedman ranks", note + wording.reconstructions(results), columns, rows)]


def over_instances(results: StudyResults, name: str) -> ReportTable:
    """The sign test on the instances, by the quality of the answers or, if `name` is `time`, by time."""
    by_size, proposed = name != "time", results.settings.proposed
    rule = (
        f"the smaller mean {wording.measure(results)}; equal means tie"
        if by_size
        else "the shorter mean time; times within 10% of each other, or both under 1 ms, tie"
    )
    pairs, rows = scores.pairings(results, scores.by_size if by_size else scores.by_time), []
    for pair in pairs:
        tests = wording.p_value(pair.p), wording.p_value(pair.p_holm)
        chance = scores.superiority(results, pair, scores.size_of if by_size else scores.time_of)
        effects = [None if chance is None else f"{chance:.2f}"]
        if by_size:
            saved = scores.saving(results, pair)
            effects.append(None if saved is None else wording.percent(saved).replace("-", "−"))
        rows.append(
            entries(
                *_names(results, pair.first, pair.second), pair.wins, pair.ties, pair.losses, *tests, *effects
            )
        )
    headings = ["Wins", "Ties", "Losses", "p", "Holm p", "A", *["Saves %"] * by_size]
    columns = [*[METHOD] * (not proposed), _AGAINST, *map(ReportColumn, headings)]
    first, measure = proposed or "the first method", wording.measure(results) if by_size else name
    note = (
        f"Would {first} also be the better on further instances like these? Each instance counts once. "
        f"The lower share of failed runs wins, then {rule}. p: exact two-sided "
        "sign test, without the ties. "
        f"Holm p: adjusted for the {counted(len(pairs), 'comparison')} of this table. A "
        f"(Vargha and Delaney): the chance that a run of {first} beats a run of its rival on the same "
        "instance; 0.5 is even."
    )
    note += f" Saves: the mean share by which its {measure} is below the rival's." * by_size
    if (least := len(pairs) * scores.sign_test(len(results.instances), 0)) > scores.SIGNIFICANCE:
        instances = counted(len(results.instances), "instance")
        note += f" With {instances}, no Holm p can be under {min(least, 1):.2f}."
    note += _UNFINISHED * bool(results.missing)
    title = (
        f"{proposed} against each rival, by {measure}" if proposed else f"Wins, ties and losses by {measure}"
    )
    return ReportTable(
        f"pairs-{name}", title, note + wording.reconstructions(results), columns, rows, 2 - bool(proposed)
    )
