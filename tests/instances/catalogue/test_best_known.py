from dataclasses import replace

import pytest

from breakset.instances.catalogue.best_known import best_known, table
from breakset.instances.loading import load
from breakset.models.problem import Problem
from breakset.models.verifier import check


@pytest.mark.parametrize("name", sorted(record.instance for record in table().values()))
def test_each_stored_set_is_valid_and_within_a_percent_of_its_bound(name):
    record = best_known(problem := load(name))
    assert check(problem, record.breakpoints).valid
    assert record.lower_bound <= record.size == len(set(record.breakpoints)) < 1.01 * record.lower_bound


def test_a_record_goes_by_content_and_not_by_name():
    network = load("case14").network
    assert best_known(Problem(replace(network, name="mine"))).size == 9
    assert best_known(Problem(network.switched(open=[1]))) is None
    assert best_known(Problem(network).with_constraints(force=["7:8"])) is None
