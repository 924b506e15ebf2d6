import json
import random

import pytest
from oracle import random_digraph, random_network

from breakset.instances.loading import load
from breakset.instances.readers.solutions import breakpoints_in, read_solution
from breakset.models.base.errors import InputError
from breakset.models.network import Network
from breakset.models.solution import Solution


@pytest.mark.parametrize("seed", range(20))
def test_every_form_gives_back_the_set(tmp_path, seed):
    rng = random.Random(seed)
    problem = load(random_network(seed) if seed % 3 else random_digraph(seed))
    chosen = rng.sample(range(problem.size), problem.size // 2)
    relays = problem.relays(chosen)
    solution = Solution(instance="a", method="m", status="feasible", breakpoints=relays, cost=len(chosen))
    document, names = solution.to_dict(), [str(relay) for relay in relays]
    texts = [json.dumps(form) for form in (document, {"breakpoints": names}, document["breakpoints"], names)]
    for text in [*texts, "\r\n".join(["# a comment", *names]), ", ".join(names).replace("→", ":")]:
        (tmp_path / "s").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert breakpoints_in(problem, tmp_path / "s") == chosen
        assert breakpoints_in(problem, read_solution(tmp_path / "s")) == chosen
    assert breakpoints_in(problem, solution) == breakpoints_in(problem, names + names) == chosen


def test_a_name_may_hold_a_comma_or_start_like_a_comment(tmp_path):
    problem = load(Network.from_branches([("#1", "Paris, Nord"), ("#1", "B")]))
    (tmp_path / "s").write_text("#1:Paris, Nord\nB:#1\n#1:B\n")
    assert breakpoints_in(problem, tmp_path / "s") == [0, 3, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1:2\n\n1:9", "line 3: in ren-7bus, there is no relay '1:9'"),
        ('["1:2", {"branch": 2, "at": 1, "toward": 2}]', "breakpoint 2: .*not on branch 2"),
        ('[{"relay": "1:2", "branch": "x"}]', "breakpoint 1: 'branch' is 'x'"),
        ("[null]", "breakpoint 1: a relay is a name"),
        ('{"breakpoints": [\n"1:2",', "line 2: .*cut short"),
        ('{"version": 99, "breakpoints": []}', "format version 99"),
        ('{"status": "infeasible", "breakpoints": []}', "holds no set"),
        ('{"rows": []}', "no list 'breakpoints'"),
    ],
)
def test_errors_name_the_file_and_the_place(tmp_path, text, message):
    (tmp_path / "s.txt").write_text(text)
    with pytest.raises(InputError, match=f"s.txt.*{message}"):
        breakpoints_in(load("ren-7bus"), tmp_path / "s.txt")
