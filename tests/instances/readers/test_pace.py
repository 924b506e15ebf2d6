"""The quick way of reading a PACE file agrees with the way that names faults."""

import random

import pytest

from breakset.instances.readers import pace
from breakset.models.base.errors import InputError


def outcome(path):
    try:
        return pace.read_pace(path).arcs.tolist()
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(4))
def test_both_ways_give_the_same_digraph_or_error(seed, tmp_path, monkeypatch):
    rng, path, read = random.Random(seed), tmp_path / "graph.gr", 0
    for _ in range(60):
        size = rng.randint(1, 12)
        rows = [[str(rng.randint(1, size)) for _ in range(rng.randint(0, 3))] for _ in range(size)]
        if rng.random() < 0.4:
            rng.choice(rows).append(
                rng.choice(["0", "99", "01", "0" * 13 + "1", "9" * 20, "-1", "1.0", "\n1"])
            )
        lines = [
            f"{size} {sum(map(len, rows))} 0",
            *(rng.choice([" ", "\t", "  "]).join(row) for row in rows),
        ]
        lines.insert(rng.randint(0, size), "% 1 2")
        path.write_bytes(rng.choice(["\n", "\r\n", " \n"]).join(lines + [""] * rng.randint(0, 3)).encode())
        quick = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(pace, "_at_once", lambda *_: None)
            assert quick == outcome(path)
        read += isinstance(quick, list)
    assert 20 < read < 60
