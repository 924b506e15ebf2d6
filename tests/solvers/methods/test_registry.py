import pickle
import re
import sys
from textwrap import dedent

import numpy as np
import pytest

from breakset.instances.loading import load
from breakset.models.base.errors import Declined, InputError, InvalidSet, MethodError
from breakset.solvers.methods.registry import METHODS, find, split_methods
from breakset.solvers.methods.runner import run_method


@pytest.mark.parametrize(
    ("spelling", "options", "name", "values"),
    [
        ("cutset[]", None, "cutset", {}),
        (" cutset [ trees = 5, tree=dfs ]", None, "cutset[tree=dfs,trees=5]", {"tree": "dfs", "trees": 5}),
        ("cutset[tree=dfs]", {"trees": "5"}, "cutset[tree=dfs,trees=5]", {"tree": "dfs", "trees": 5}),
        ("cutset", {"tree": [3, np.int64(1)]}, "cutset[tree=3+1]", {"tree": (3, 1)}),
        (
            "cutset",
            {"priorities": {"3": 1, 7: -0.5}},
            "cutset[priorities=3:1+7:-0.5]",
            {"priorities": {3: 1, 7: -0.5}},
        ),
        ("dependency+prune[runs=1e3]", None, "dependency[runs=1000]+prune", {"runs": 1000}),
        ("milp:order+prune", None, "milp:order+prune", {"formulation": "order"}),
    ],
)
def test_a_spelling_has_one_name_which_spells_it_again(spelling, options, name, values):
    method = find(spelling, options)
    assert (method.name, method.options) == (name, values)
    assert find(name) == find(method) == pickle.loads(pickle.dumps(method)) == method


@pytest.mark.parametrize(
    ("spelling", "options", "message"),
    [
        ("cutest", None, "did you mean 'cutset'"),
        ("milp:cycle", None, "did you mean 'milp:cycles'"),
        ("cutset+prun", None, "unknown method"),
        ("", None, "unknown method"),
        (5, None, "is not a method"),
        ("cutset[tree=dfs", None, "is not a method"),
        ("cutset[dfs]", None, "name=value"),
        ("cutset[tre=dfs]", None, "did you mean 'tree'"),
        ("coordination-matrix[x=1]", None, "it has none"),
        ("cutset[tree=oak]", None, "tree must be bfs, dfs, kruskal, random or a list"),
        ("cutset[trees=0]", None, "a whole number from 1, not '0'"),
        ("cutset[trees=2.5]", None, "whole number"),
        ("cutset[trees=inf]", None, "whole number"),
        ("cutset", {"trees": True}, "whole number"),
        ("cutset[priorities=3]", None, "a table such as"),
        ("cutset[priorities=3:nan]", None, "a table such as"),
        ("cutset[trees=1,trees=2]", None, "given twice"),
        ("cutset[trees=1]", {"trees": 2}, "given twice"),
        ("cpsat:cycles[formulation=order]", None, "no option 'formulation'"),
    ],
)
def test_a_wrong_spelling_is_refused_before_anything_runs(spelling, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        find(spelling, options)


def test_methods_split_at_commas_outside_brackets():
    assert split_methods("a, b[x=1,y=2]+prune,,m:f[z=3]") == ["a", "b[x=1,y=2]+prune", "m:f[z=3]"]
    for text in ("a[x=1,b", "a]", "a[[x=1]]"):
        with pytest.raises(InputError, match="brackets"):
            split_methods(text)


def test_the_methods_command_lists_the_registry_and_options(cli):
    assert [row["name"] for row in cli("methods", "--json").json["methods"]][: len(METHODS)] == list(METHODS)
    assert re.search(r"lu +reconstruction", cli("methods").out)
    assert re.search(r"runs +10 +a whole number", cli("methods", "dependency").out)
    assert cli("methods", "dependancy").code == 2


@pytest.mark.parametrize(
    "function",
    [
        lambda problem: range(problem.size),
        lambda problem: np.arange(problem.size),
        lambda problem: problem.relays(range(problem.size)),
        lambda problem: (relay.relay.replace("→", ":") for relay in problem.relays(range(problem.size))),
        lambda problem, run: run.offer(map(str, problem.relays(range(problem.size)))) and None,
    ],
)
def test_a_function_may_give_numbers_relays_or_names(function):
    assert run_method(load("wang-5bus"), find(function)).size == 14


@pytest.mark.parametrize("found", [[], [99], ["9→9"], [0.5], [True] * 14, "2→4", 4, {"2→4": 1}])
def test_what_is_not_a_valid_set_is_rejected(found):
    with pytest.raises(InvalidSet):
        run_method(load("wang-5bus"), find(lambda problem: found))


def test_a_users_bound_is_no_proof():
    def boastful(problem, run):
        run.prove(problem.size)
        return range(problem.size)

    solution = run_method(load("wang-5bus"), find(boastful))
    assert (solution.method, solution.status, solution.lower_bound) == ("boastful", "feasible", None)


def test_a_function_that_edits_its_problem_does_not_edit_ours():
    def careless(problem):
        problem.network.ends[:] = [[k % 4, 4] for k in range(7)]
        problem.digraph.successors[0].clear()
        return range(problem.size)

    problem = load("wang-5bus")
    run_method(problem, find(careless))
    assert problem.fingerprint == load("wang-5bus").fingerprint
    assert problem.digraph.successors[0]


def test_a_crash_is_one_error_and_declining_is_not_a_crash():
    def fussy(problem):
        raise Declined("too small")

    with pytest.raises(MethodError, match=r"crashed on wang-5bus: ZeroDivisionError.*test_registry.py, line"):
        run_method(load("wang-5bus"), find(lambda problem: 1 / 0))
    with pytest.raises(MethodError, match="SystemExit"):
        run_method(load("wang-5bus"), find(lambda problem: sys.exit(3)))
    with pytest.raises(Declined, match="too small"):
        run_method(load("wang-5bus"), find(fussy))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    source = """
        print("importing")
        def everything(problem, spare=0, *, loud=False, weight: float = 1):
            print("working")
            return range(spare, problem.size)
        def needy(problem, *, depth): ...
        def deaf(): ...
    """
    (tmp_path / "my_rival.py").write_text(dedent(source))
    (tmp_path / "my_broken.py").write_text("import not_installed_anywhere")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("my_rival", None)


def test_a_module_in_the_current_folder_is_a_method_and_its_prints_stay_out_of_json(folder, cli):
    output = cli("order", "wang-5bus", "--method", "my_rival:everything[spare=1,loud=true]", "--json")
    assert len(output.json["levels"][0]) == 13
    assert output.err.split() == ["importing", "working"]
    assert run_method(load("wang-5bus"), find("my_rival.py:everything+prune")).size < 7


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("my_rivals:everything", "no module 'my_rivals'"),
        ("my_broken:solve", "cannot be imported: ModuleNotFoundError"),
        ("my_rival:everythin", "did you mean 'everything'"),
        ("my_rival:everything[loud=3]", "true or false"),
        ("my_rival:everything[weight=heavy]", "must be a number"),
        ("my_rival:needy", "needs the option 'depth'"),
        ("my_rival:deaf", "must take (problem)"),
        ("some/path.py:solve", "is not module:function"),
    ],
)
def test_a_users_method_is_checked_too(folder, spelling, message):
    with pytest.raises(InputError, match=re.escape(message)):
        find(spelling)


def test_an_entry_point_is_a_method_but_cannot_replace_ours(folder, monkeypatch, cli):
    info = folder / "rival-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: rival\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[breakset.methods]\nrival = my_rival:everything\nlu = my_rival:deaf"
    )
    monkeypatch.syspath_prepend(folder)
    assert run_method(load("wang-5bus"), find("rival[spare=1]")).size == 13
    assert find("lu").kind == "reconstruction"
    assert re.search(r"rival +user", cli("methods").out)
