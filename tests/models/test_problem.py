import pytest

from breakset.instances.generators import digraph
from breakset.models.base.errors import InputError, InvalidSet, MethodError
from breakset.models.base.files import check_writable, write_whole
from breakset.models.greedy.relays import offer_first
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.relay import Relay
from breakset.models.run import Run

NETWORK = Network.from_branches([("a", "b"), ("b", "a"), ("b", "c"), ("c", "a"), ("c", "c"), ("a", "b")])


def test_names_and_rows_do_not_shift_when_a_branch_opens():
    problem = Problem(NETWORK.switched(open=[1]))
    assert problem.relay(0) == Relay("b→a#2", 2, "b", "a")
    assert [problem.number(name) for name in ("b:a#2", "a->b#2", " b→c ", "b:c#1", "a:b#3")] == [
        0,
        1,
        2,
        2,
        6,
    ]
    assert [problem.number(problem.relay(k)) for k in range(problem.size)] == list(range(8))
    for relay, cause in [
        ("a:b", "branch 1, which is out of service"),
        (Relay("a→b", 1, "a", "b"), "out of service"),
        (Relay("a→b", 3, "a", "b"), "joins b and c"),
        (Relay("a→b", 9, "a", "b"), "does not exist"),
        ("b:cc", "did you mean 'b:c'"),
    ]:
        with pytest.raises(InputError, match=cause):
            problem.number(relay)


def test_a_name_that_fits_two_relays_is_refused():
    problem = Problem(Network.from_branches([("a:b", "c"), ("a", "b:c")]))
    assert problem.number("a:b→c") == 0
    with pytest.raises(InputError, match="more than one"):
        problem.number("a:b:c")


@pytest.mark.parametrize(
    "constraints",
    [{"forbid": ["a:b"], "force": ["a:b"]}, {"costs": {"a:b": -1}}, {"costs": {"a:b": float("nan")}}],
)
def test_senseless_constraints_are_refused(constraints):
    with pytest.raises(InputError, match="a→b"):
        Problem(NETWORK).with_constraints(**constraints)


def test_a_run_refuses_a_wrong_set_and_a_bound_above_a_set():
    run = Run(Problem(Network.from_branches([(1, 2), (2, 3), (3, 1)])))
    with pytest.raises(InvalidSet, match="loop survives"):
        run.offer([0])
    assert run.offer([0, 1, 2])
    with pytest.raises(MethodError, match="bound of 4"):
        run.prove(4)
    assert run.lower_bound is None
    run.prove(2)
    assert not run.closed
    assert run.offer([0, 1])
    assert run.closed
    assert run.stopped


def test_a_failed_write_leaves_nothing_and_inputs_are_safe(tmp_path):
    write_whole(kept := tmp_path / "case.m", "old")
    with pytest.raises(InputError, match="cannot be written"):
        write_whole(tmp_path / "missing" / "out.json", "new")
    with pytest.raises(InputError, match="written over"):
        check_writable([(kept, None)], inputs=[str(kept)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_large_digraph_has_a_valid_set_before_its_reductions_begin():
    problem = Problem(digraph(40_000, 3))
    for limit in (5, 60):
        offer_first(problem, run := Run(problem, limit))  # The run verifies it.
        assert 0 < len(run.best) < problem.size
