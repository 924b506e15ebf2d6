"""Tapped lines against brute force from the definition."""

import json
import random
from dataclasses import replace

import pytest
from oracle import is_valid, minimum_sets
from tapped import by_definition, defined, optimum, place, random_tapped

import breakset
from breakset import Declined, InputError, Network
from breakset.models.reductions.component import find_components


def teed(*branches):
    """Buses with small letters are taps."""
    network = Network.from_branches(branches)
    return breakset.tapped(network, [bus for bus in network.buses if bus.islower()])


def pairs_of(problem):
    return {f"{pair.backup} {pair.primary}" for pair in breakset.order(problem).pairs}


def test_a_relay_backs_up_those_beyond_every_other_terminal_in_one_step():
    problem = teed("At", "Bt", "Ct", "BD", "CE")
    assert pairs_of(problem) == {
        *("A→t B→D", "A→t C→E", "B→t C→E", "C→t B→D"),
        *("D→B B→t", "E→C C→t"),
    }
    assert [set(map(str, level)) for level in breakset.order(problem).levels] == [
        *(set(), {"B→D", "C→E"}, {"A→t", "B→t", "C→t"}, {"D→B", "E→C"})
    ]


def test_a_loop_within_one_line_needs_no_breakpoint():
    for problem in (teed("As", "st", "st", "tB"), teed("st", "tu", "us"), teed("At", "At", "tB")):
        solution = breakset.solve(problem)
        assert (solution.status, solution.size, pairs_of(problem)) == ("optimal", 0, set())


def test_two_terminals_at_one_bus_back_up_its_other_lines():
    assert pairs_of(teed("At", "At", "AB")) == {"A→t A→B", "A→t#2 A→B", "B→A A→t", "B→A A→t#2"}


def test_relays_pairs_and_verdicts_follow_the_definition():
    for seed in range(150):
        problem, rng = random_tapped(seed), random.Random(seed)
        relays, pairs = defined(network := problem.network)
        assert [place(network, relay) for relay in problem.relays(range(problem.size))] == relays
        assert {(relays[b], relays[p]) for b, p in problem.digraph.arcs.tolist()} == pairs
        assert breakset.info(problem).pairs == len(pairs)
        chosen = [k for k in range(problem.size) if rng.random() < 0.5]
        for named in (problem.relays(chosen), map(str, problem.relays(chosen))):
            assert breakset.verify(problem, named).valid == is_valid(by_definition(network), chosen)


@pytest.mark.parametrize("method", ["auto", "milp", "cpsat:order", "maxsat"])
def test_the_optimum_is_that_of_brute_force(method):
    as_stars = set()
    for seed in range(60 if method == "auto" else 12):
        problem, rng = random_tapped(seed), random.Random(seed)
        if seed % 2 and problem.size > 3:
            forced, *forbidden = rng.sample(range(problem.size), 3)
            costs = tuple(rng.randint(0, 5) for _ in range(problem.size))
            problem = replace(
                problem, costs=costs, forbidden=frozenset(forbidden), forced=frozenset([forced])
            )
        solution = breakset.solve(problem, method, threads=1)
        assert solution.cost == solution.lower_bound == optimum(problem)
        as_stars.add(isinstance(problem.graph.as_stars, Network))
        if solution.size and seed < 10:
            assert breakset.verify(problem.network, solution, bound=True, threads=1).bound.confirmed
    assert as_stars == {True, False}


def test_all_minimum_sets_are_listed():
    for problem in map(random_tapped, range(8)):
        found = breakset.alternatives(problem, threads=1)
        listed = {frozenset(map(problem.number, each)) for each in found.sets}
        assert found.complete
        assert listed == set(minimum_sets(by_definition(problem.network)))


def test_every_method_gives_a_valid_set_or_declines():
    problem = breakset.tapped("case14", [7, 10, 4])
    for method in breakset.methods():
        if method.digraphs:
            solution = breakset.solve(problem, method.name, threads=1)
            assert is_valid(by_definition(problem.network), map(problem.number, solution.breakpoints))
        else:
            with pytest.raises(Declined, match="has taps"):
                breakset.solve(problem, method.name)


def test_a_saved_solution_remembers_its_taps(cli, tmp_path, caplog):
    file = tmp_path / "set.json"
    solved = cli("solve", "case14", "--taps", "4,7", "--save", file, "--html", tmp_path / "a.html", "--json")
    assert (solved.json["version"], solved.json["terms"]["taps"]) == (3, ["4", "7"])
    assert cli("verify", "case14", file, "--bound").code == 0
    order = cli("order", "case14", "--solution", file, "--json").json
    assert len(relays := [relay for level in order["levels"] for relay in level]) == 40 - 5 - 3
    assert not {"4", "7"} & {relay["at"] for relay in relays}
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert (page.count('class="bus tap"'), "7→" in page, ">4→9" in page) == (2, False, False)
    assert page.count('<path class="breakpoint"') == solved.json["size"] + 1  # One is in the legend.
    assert cli("verify", "case14", file, "--ignore-saved").code == 1  # The loop 4, 7, 9 lay within a line.
    assert caplog.text == ""
    assert cli("solve", "case14", "--json").json["version"] == 2
    file.write_text(json.dumps(solved.json | {"terms": {"taps": ["99"]}}))
    assert "terms: in case14, there is no bus '99'" in cli("verify", "case14", file).err


def test_constraints_stay_with_their_relays():
    problem = breakset.load("case14").with_constraints(["7:8", "9:7"], ["9:10"], {"14:13": 5})
    terms = breakset.tapped(problem, "7").terms
    assert [list(map(str, each)) for each in (terms.forbid, terms.force, terms.costs)] == [
        *(["9→7"], ["9→10"], ["14→13"])
    ]
    assert breakset.tapped("case14", 7).fingerprint != breakset.load("case14").fingerprint
    with pytest.raises(InputError, match="9→10 is forced, but bus '9' is a tap"):
        breakset.tapped(problem, [9])


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("solve case14 --taps 7 --force 7:8", 2, "no relay '7:8', since bus '7' is a tap"),
        ("solve case14 --taps 77", 2, "there is no bus '77'"),
        ("solve case14 --star-taps", 2, "marks no three-winding transformer"),
        ("solve matrix-8relay --taps 1", 2, "a plain digraph has no buses"),
        ("certify case14 --taps 7 --out proof.json", 1, "has taps"),
        ("export case14 net.csv --taps 7", 1, "has taps"),
        ("export case14 model.lp --taps 7 --formulation forest", 1, "no taps"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, tmp_path, monkeypatch, arguments, code, message):
    monkeypatch.chdir(tmp_path)
    output = cli(*arguments.split())
    assert (output.code, message in output.err, list(tmp_path.iterdir())) == (code, True, [])


def test_the_complete_model_has_only_real_relays():
    from ortools.sat.python import cp_model

    problem = breakset.tapped("ren-7bus", [4])
    model, solver = breakset.cpsat_model(problem), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.solve(model)
    assert breakset.model_solution(model, solver).size == optimum(problem)


def test_a_set_stays_valid_through_switching():
    for seed in range(25):
        problem, rng = random_tapped(seed), random.Random(seed)
        board = breakset.switchboard(replace(problem.network, taps=frozenset()), breakset.solve(problem))
        for step in range(4):
            row, exact = rng.randint(1, len(problem.network.ends)), step == 3 and seed < 6
            action = "open" if board.problem.network.in_service[row - 1] else "close"
            before = set(board.breakpoints)
            change = board.switch(**{action: [row]}, fewest_changes=exact, threads=1)
            digraph, chosen = (
                by_definition(board.problem.network),
                set(map(board.problem.number, change.breakpoints)),
            )
            assert board.problem.taps == change.terms.taps == problem.taps
            assert is_valid(digraph, chosen)
            assert not any(is_valid(digraph, chosen - {relay}) for relay in chosen)
            assert before ^ set(change.breakpoints) == {*change.added, *change.removed}
            assert not exact or change.size == change.lower_bound == optimum(board.problem)


def test_a_line_that_falls_into_two_may_form_a_loop(cli, tmp_path):
    (grid := tmp_path / "grid.csv").write_text("from,to,tee\nA,s,s\ns,B,\nA,t,t\nt,B,\ns,t,\n")
    file = tmp_path / "set.json"
    assert cli("solve", grid, "--save", file, "--json").json["size"] == 0
    assert [each.needed for each in breakset.outages(grid, file)] == [False] * 4 + [True]
    assert "would not stay valid in 1" in cli("update", grid, file, "--sweep").out
    assert breakset.update(grid, file, open=[5]).size == 2
    assert breakset.update(grid, file, open=[5], forbid=["A:s", "B:t"]).status == "infeasible"
    with pytest.raises(Declined, match="with branch 5 of grid out, a loop holds only forbidden"):
        breakset.outages(grid, file, forbid=["A:s", "B:t"])


def test_a_grid_with_two_terminals_at_one_bus_is_still_solved_as_a_network():
    problem = breakset.tapped("case118", [42, 30, 68])
    assert any(component.embedded for component in find_components(problem).components)
    assert breakset.solve(problem).lower_bound == breakset.solve(by_definition(problem.network)).size


def test_the_disturbance_domain_declines_taps():
    with pytest.raises(Declined, match="has taps"):
        breakset.disturbance(breakset.tapped("case14", 7), open=[5])
