import json
import os
import subprocess
import sys

import highspy
import pytest

import breakset


def test_solve_then_verify_and_a_surviving_loop(cli, tmp_path):
    output = cli("solve", "case14", "--json")
    document = output.json
    assert output.code == 0
    assert [document[key] for key in ("status", "size", "cost", "lower_bound")] == ["optimal", 9, 9, 9]
    assert set(document["breakpoints"][0]) == {"relay", "branch", "at", "toward"}
    (path := tmp_path / "set.json").write_text(output.out, encoding="utf-8")
    assert cli("verify", "case14", path, "--json").json["valid"]
    dropped = document["breakpoints"].pop()
    path.write_text(json.dumps(document))
    output = cli("verify", "case14", path, "--json")
    loop = output.json["loop"]
    assert (output.code, output.json["valid"]) == (1, False)
    assert dropped in loop
    assert all(loop[k - 1]["toward"] == loop[k]["at"] for k in range(len(loop)))
    assert dropped["relay"] in cli("verify", "case14", path).out


def test_constraints_preference_and_files(cli, tmp_path):
    (costs := tmp_path / "costs.csv").write_text("relay,cost\n1:2,0.25\n")
    stated = ("--forbid", "2:3,3:2", "--force", "4:5", "--costs", costs)
    files = ("--save", tmp_path / "s.json", "--svg", tmp_path / "s.svg", "--html", tmp_path / "s.html")
    document = cli("solve", "case14", *stated, *files, "--prefer", "pairs", "--json").json
    names = {relay["relay"] for relay in document["breakpoints"]}
    assert document["status"] == "optimal"
    assert "4→5" in names
    assert not names & {"2→3", "3→2"}
    assert "proven minimum" in (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "so the set is optimal" in cli("verify", "case14", tmp_path / "s.json", *stated, "--bound").out


def test_a_bound_is_drawn_only_with_the_problem_that_it_is_about(tmp_path):
    solution, file = breakset.solve("case14", force=["7:8"]), tmp_path / "s.svg"
    breakset.write_svg("case14", solution, file)
    assert all(word in file.read_text(encoding="utf-8") for word in ("proven", "breakpoint forced"))
    breakset.write_svg(breakset.load("case14").with_constraints(forbid=["8:7"]), solution, file)
    assert "proven" not in file.read_text(encoding="utf-8")


def test_the_answer_no_exits_with_1(cli):
    output = cli("solve", "case14", "--forbid", "1:2,2:5,5:1", "--json")
    assert (output.code, output.json["status"], len(output.json["loop"])) == (1, "infeasible", 3)
    output = cli("solve", "matrix-8relay", "--method", "cutset", "--json")
    assert (output.code, output.json["status"], output.json["size"]) == (1, "unknown", None)
    assert "needs a network" in output.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("solve", "case141x"), "did you mean 'case141'"),
        (("solve", "case14", "--method", "cpsta"), "did you mean 'cpsat'"),
        (("solve", "case14", "--time-limit", "0"), "time limit"),
        (("solve", "case14", "--time-limit", "nan"), "time limit"),
        (("solve", "case14", "--threads", "0"), "threads"),
        (("solve", "case14", "--method", "milp", "--solver", "gurobbi"), "did you mean 'gurobi'"),
        (("solve", "case14", "--method", "cutset", "--solver", "glpk"), "solver"),
        (("solve", "case14", "--save", "no/such/folder.json"), "folder does not exist"),
        (("verify", "case14", "missing.json"), "missing.json"),
        (("compare", "case14", "nothing.m"), "nothing.m"),
        (("export", "case14", "model.txt"), ".lp or .mps"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, arguments, cause):
    output = cli(*arguments)
    assert (output.code, output.out, output.err.count("\n")) == (2, "", 1)
    assert cause in output.err


def test_another_pyomo_solver_can_be_named():
    solution = breakset.solve("case_ieee30", "milp:forest[solver=appsi_highs]")
    assert (solution.status, solution.size) == ("optimal", 16)


@pytest.mark.parametrize("extension", ["lp", "mps"])
@pytest.mark.parametrize(
    ("instance", "formulation", "minimum"),
    [
        ("wang-5bus", "order", 4),
        ("matrix-8relay", "order", 3),
        ("case57", "forest", 28),
        ("case14", "forest", 9),
    ],
)
def test_an_export_solves_to_the_minimum(cli, tmp_path, extension, instance, formulation, minimum):
    path = tmp_path / f"model.{extension}"
    output = cli("export", instance, path, "--formulation", formulation, "--json")
    assert output.json["complete"] == (formulation == "order")
    highs = highspy.Highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(minimum)


def test_help_imports_no_solver():
    script = (
        "import sys; from breakset.cli import execute; execute(['--help']);"
        "heavy = {'numba', 'pyomo', 'ortools', 'highspy', 'matplotlib', 'scipy', 'networkx'};"
        "print(heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


def test_every_public_name_exists():
    assert all(getattr(breakset, name) is not None for name in breakset.__all__)


def test_an_update_is_verified_and_ordered_on_its_switched_network(cli, tmp_path):
    cli("solve", "case14", "--save", path := tmp_path / "set.json")
    assert cli("update", "case14", path, "--open", "5", "--save", path, "--json").json["size"] == 8
    assert breakset.verify("case14", path).valid
    assert "after its switching" in (output := cli("verify", "case14", path)).err
    assert output.code == 0
    assert sum(map(len, cli("order", "case14", "--solution", path, "--json").json["levels"])) == 38


def test_a_part_goes_through_every_command(cli, tmp_path):
    size = cli("solve", "case14", "--lines-only", "--save", path := tmp_path / "set.json", "--json").json[
        "size"
    ]
    assert size < 9
    assert cli("verify", "case14", path, "--lines-only").code == 0
    assert len(cli("order", "case14", "--solution", path, "--lines-only", "--json").json["levels"][0]) == size
    assert cli("alternatives", "case14", "--lines-only", "--json").json["size"] == size
    assert (
        cli("compare", "case14", "--methods", "auto", "--lines-only", "--json").json["rows"][0]["size"]
        == size
    )


@pytest.mark.parametrize(
    "command", [("verify",), ("verify", "--bound"), ("order", "--solution"), ("update",)]
)
def test_a_solution_may_come_through_a_pipe(cli, command):
    reader, writer = os.pipe()
    with open(writer, "w") as stream:
        json.dump(breakset.solve("case14").to_dict(evidence=True), stream)
    output = cli(command[0], "case14", *command[1:], f"/dev/fd/{reader}")
    os.close(reader)
    assert (output.code, output.err) == (0, "")
