import pytest

from breakset.instances.catalogue.named import case_files
from breakset.instances.catalogue.published import FIGURES, published
from breakset.instances.loading import load
from breakset.solvers.methods.registry import METHODS, find
from breakset.solvers.methods.runner import run_method

# `benchmarks/heuristics.py --all` runs the larger ones too.
SMALL_CASES = [name for name, path in case_files().items() if path.stat().st_size < 150_000]


@pytest.mark.parametrize("method", ["cutset", "dependency", "lu", "coordination-matrix", "cutset+prune"])
def test_every_heuristic_passes_the_verifier_on_the_small_cases(method, problems):
    assert {run_method(problem, find(method)).status for problem in problems} == {"feasible"}


@pytest.fixture(scope="module")
def problems():
    return [load(name) for name in SMALL_CASES]


def test_cutset_reproduces_every_published_size():
    for case in ("case14", "case_ieee30", "case57", "case3120sp"):
        assert run_method(load(case), find("cutset")).size == published(case, "cutset").size


def test_published_figures_belong_to_named_instances_and_plain_methods():
    for instance, method in FIGURES:
        assert method in METHODS
        assert instance in case_files() or load(instance).name == instance
    assert published("case14", "cutset+prune") is None
    assert published("case118", "cutset") is None
