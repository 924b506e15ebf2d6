"""A solution keeps its constraints and its part."""

import json
from pathlib import Path

import pytest
from constrained import random_problem, solved

import breakset

FIRST = Path(__file__).parents[1] / "released" / "data" / "version-1"


def names(relays):
    return {relay["relay"] for relay in relays}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "set.json"


def test_any_problem_comes_back_from_its_file(file, caplog):
    for seed in range(60):
        problem = random_problem(seed)
        breakset.save_solution(solution := solved(problem), file)
        result = breakset.verify(problem.graph, file)
        assert (result.valid, result.cost) == (True, solution.cost)
        if problem.forbidden:
            document = json.loads(file.read_text(encoding="utf-8"))
            document["breakpoints"].append(problem.relay(min(problem.forbidden)).to_dict())
            file.write_text(json.dumps(document))
            assert "forbidden" in breakset.verify(problem.graph, file).reason
    assert not caplog.records


def test_updates_keep_off_a_forbidden_relay_even_while_its_branch_is_open(cli, file):
    cli("solve", "case14", "--save", file)
    cli("update", "case14", file, "--open", "2-5", "--save", file)
    (wanted,) = names(cli("update", "case14", file, "--close", "2-5", "--json").json["added"])
    cli("solve", "case14", "--forbid", wanted, "--save", file)
    cli("update", "case14", file, "--open", "2-5", "--save", file)
    assert cli("verify", "case14", file).code == 0
    after = cli("update", "case14", file, "--close", "5", "--json").json
    assert wanted not in names(after["breakpoints"])
    assert names(after["terms"]["forbid"]) == {wanted}


def test_a_part_stays_until_another_is_given(cli, file):
    cli("solve", "case300", "--min-kv", 230, "--save", file)
    assert cli("verify", "case300", file, "--bound").code == 0
    assert cli("order", "case300", "--solution", file).code == 0
    assert cli("verify", "case300", file, "--min-kv", 115).code == 1
    assert cli("verify", "case300", file, "--ignore-saved").code == 1
    assert cli("update", "case300", file, "--open", 1, "--close", 2, "--save", file).code == 0
    assert cli("verify", "case300", file).code == 0


def test_given_constraints_replace_only_their_own_kind():
    solution = breakset.solve("case14", force=["7:8"], forbid=["8:7"], costs={"7:8": 5})
    assert breakset.verify("case14", solution, forbid=["1:2"]).cost == 14
    assert breakset.verify("case14", solution, costs={"7:8": 2}).cost == 11
    assert "8→7 is missing" in breakset.verify("case14", solution, force=["8:7"]).reason


def test_a_file_of_another_problem_gets_a_warning(caplog):
    assert not breakset.verify("case118", FIRST / "part.json").valid
    assert "does not hold its constraints" in caplog.text
    caplog.clear()
    assert breakset.verify("case118", FIRST / "part.json", min_kv=138, lines_only=True).valid
    assert not caplog.text


@pytest.mark.parametrize(
    "terms",
    [
        [],
        {"forbid": 3},
        {"force": ["99:98"]},
        {"costs": [{"relay": "1→2", "cost": -1}]},
        {"costs": ["1→2"]},
        {"parts": [{"kv": "high"}]},
        {"parts": [{"kv": ["high"], "min_kv": None, "areas": None, "lines_only": False}]},
    ],
)
def test_damaged_terms_get_one_line(cli, file, terms):
    file.write_text(json.dumps({"breakpoints": [], "terms": terms}))
    output = cli("verify", "case14", file)
    assert (output.code, output.err.count("\n")) == (2, 1)
    assert "set.json" in output.err
