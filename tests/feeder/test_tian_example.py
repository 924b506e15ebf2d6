"""The tables and scenarios of Tian et al. (2015), on `tian-feeder`."""

import pytest

from breakset.api.feeder_protection import feeder_groups, protect_feeder, sweep_feeder, switched_feeder
from breakset.feeder.location import RULES, by_paper
from breakset.feeder.scheme import scheme_of
from breakset.feeder.signals import Signals
from breakset.instances.catalogue.electrical_examples import tian_feeder

FEEDER = "tian-feeder"
both_rules = pytest.mark.parametrize("rule", RULES)


def backups(network):
    return {ied: " ".join(names) for group in feeder_groups(network) for ied, names in group.backups.items()}


def papers_verdict(line, lost, **given):
    scheme = scheme_of(tian_feeder())
    signals = Signals([given.get(ied.name, 0) for ied in scheme.ieds], [None] * 3, None)
    finding = by_paper(scheme, signals, frozenset({scheme.ied(lost)}), scheme.line(line))
    return finding is not None and finding.faulted


@both_rules
@pytest.mark.parametrize(
    ("fault", "generator", "signals"),
    [
        ("L2", True, (1, 1)),
        ("L2", False, (1, 0)),
        ("L3", True, (1, -1)),
        ("L1", True, (-1, 1)),
        ("L1", False, (0, 0)),
    ],
)
def test_table_1(rule, fault, generator, signals):
    """The group of L2, for a fault on it and on either side, with and without the generator beyond it."""
    result = protect_feeder(
        switched_feeder(FEEDER, sources_out=[] if generator else ["DG"]), fault, rule=rule
    )
    assert (result.signals["e3"], result.signals["e4"]) == signals
    assert ("L2" in result.faulted) == (sum(signals) != 0) == (fault == "L2")


@both_rules
def test_table_1_in_normal_operation(rule):
    result = protect_feeder(FEEDER, signals={"e3": 0, "e4": 0}, rule=rule)
    assert result.faulted + result.tripped + result.ties_closed == ()


@pytest.mark.parametrize(
    ("partner", "neighbour", "faulted"),
    [
        (1, 1, False),
        (1, -1, True),
        (0, 1, False),
        (0, -1, True),
        (0, 0, False),
        *((-1, n, False) for n in (1, 0, -1)),
    ],
)
def test_table_2(partner, neighbour, faulted):
    assert papers_verdict("L2", "e3", e4=partner, e2=neighbour) == faulted
    assert papers_verdict("L2", "e4", e3=partner, e5=neighbour) == faulted


@pytest.mark.parametrize(("signal", "faulted"), [(1, True), (-1, False), (0, False)])
def test_equation_2(signal, faulted):
    assert papers_verdict("L1", "e1", e2=signal) == faulted
    assert papers_verdict("L4", "e8", e7=signal) == faulted


def test_table_3():
    """The paper prints e8 as it is with K open, and e9 as it is with K closed (its section 3)."""
    assert [(group.line, *group.ieds) for group in feeder_groups(FEEDER)[:5]] == [
        (f"L{k}", f"e{2 * k - 1}", f"e{2 * k}") for k in range(1, 6)
    ]
    printed = {
        "e1": "e2", "e2": "e1 e3 e11", "e3": "e4 e2 e11", "e4": "e3 e5 e12", "e5": "e6 e4 e12",
        "e6": "e5 e7 e13", "e7": "e8 e6 e13", "e8": "e7", "e9": "e10 e8", "e10": "e9",
    }  # fmt: skip
    assert backups(FEEDER).items() >= (printed | {"e9": "e10"}).items()
    assert backups(switched_feeder(FEEDER, close=["K"])).items() >= (printed | {"e8": "e7 e9"}).items()


def test_the_generators_ied_leaves_the_backup_groups_with_it():
    without = switched_feeder(FEEDER, sources_out=["DG"])
    assert (backups(without)["e4"], backups(without)["e5"]) == ("e3 e5", "e6 e4")
    assert backups(switched_feeder(without, sources_in=["DG"])) == backups(FEEDER)


@both_rules
def test_table_4(rule):
    result = protect_feeder(FEEDER, "L3", rule=rule)
    assert [result.signals[f"e{k}"] for k in range(1, 9)] == [1, -1, 1, -1, 1, 0, 0, 0]
    assert (result.faulted, result.tripped, result.ties_closed) == (("L3",), ("e5", "e6"), ("K",))
    assert (result.outcome, result.load_lost_mw, result.load_restored_mw) == ("correct", 1.5, 1.5)


@both_rules
@pytest.mark.parametrize("signals", [None, {"e1": 1, "e2": -1, "e3": 1, "e4": -1, "e5": 1}])
def test_section_4_2(rule, signals):
    result = protect_feeder(FEEDER, "L3", refuse=["e5"], rule=rule, signals=signals)
    assert (result.faulted, result.tripped, result.outcome) == (("L3",), ("e4", "e6", "e12"), "correct")
    assert [event.stage for event in result.events] == [
        "locate",
        "trip",
        "trip",
        "backup",
        "backup",
        "restore",
    ]


@both_rules
def test_table_5(rule):
    result = protect_feeder(FEEDER, "L3", lose=["e5", "e7"], rule=rule)
    assert [result.signals[ied] for ied in ("e5", "e6", "e4", "e7", "e8")] == [None, 0, -1, None, 0]
    assert (result.faulted, result.undecided, result.tripped) == (("L3",), (), ("e4", "e6", "e12"))


@both_rules
def test_head_and_tail_refusals(rule):
    head = protect_feeder(FEEDER, "L1", refuse=["e1"], rule=rule)
    assert (head.tripped, head.sources_off, head.ties_closed) == (("e2",), ("source1",), ("K",))
    tail = protect_feeder(FEEDER, "L4", refuse=["e8"], rule=rule)
    assert (tail.tripped, tail.outcome, tail.ties_closed) == (("e7",), "correct", ())
    assert tail.events[-1].text == "tie K stays open: it could close onto the fault"


@both_rules
def test_a_second_fault_after_the_tie_has_closed(rule):
    after = protect_feeder(FEEDER, "L2", rule=rule).network
    result = protect_feeder(after, "L4", refuse=["e8"], rule=rule)
    assert (result.tripped, result.outcome) == (("e7", "e9"), "correct")
    assert result.ties_closed == ()


def test_table_2_blames_l3_for_a_fault_on_l7():
    assert protect_feeder(FEEDER, "L7", lose=["e5"]).faulted == ("L7", "L3")
    improved = protect_feeder(FEEDER, "L7", lose=["e5"], rule="all-neighbours")
    assert (improved.faulted, improved.tripped, improved.sources_off) == (("L7",), ("e12",), ("DG",))


def test_equation_2_misses_a_fault_on_the_first_line_with_no_generator():
    network = switched_feeder(FEEDER, sources_out=["DG"])
    outcomes = [protect_feeder(network, "L1", lose=["e1"], rule=rule).outcome for rule in RULES]
    assert outcomes == ["missed", "correct"]


def test_the_sweep_lists_every_wrong_case():
    result = sweep_feeder(FEEDER)
    assert result.complete
    assert {(case.rule, case.refuse) for case in result.wrong} == {("paper", ())}
    assert {(case.fault, *case.lose, case.outcome) for case in result.wrong} == {
        *((f"L{6 + k}", f"e{2 * k + n}", "over-tripped") for k in range(3) for n in (2, 3)),
        *((f"L{5 + k}", f"e{10 + k}", "missed") for k in range(4)),
    }
