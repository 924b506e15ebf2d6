from collections import Counter

import igraph
import networkx as nx
import pytest

from breakset.instances.generators import (
    de_bruijn,
    digraph,
    gnm_digraph,
    imase_itoh,
    lattice,
    mesh,
    outages,
    ring,
)
from breakset.models.base.errors import InputError
from breakset.models.problem import Problem


def multigraph(network):
    graph = nx.MultiGraph(network.ends[network.live].tolist())
    graph.add_nodes_from(range(len(network.buses)))
    return graph


def test_ring_and_lattice_are_the_graphs_of_networkx():
    assert nx.is_isomorphic(multigraph(ring(7)), nx.MultiGraph(nx.cycle_graph(7)))
    assert nx.is_isomorphic(multigraph(ring(6, chords=9)), nx.MultiGraph(nx.complete_graph(6)))
    for rows, columns in ((1, 1), (1, 4), (4, 1), (3, 5)):
        assert nx.is_isomorphic(
            multigraph(lattice(rows, columns)), nx.MultiGraph(nx.grid_2d_graph(rows, columns))
        )
    assert len(lattice(5, missing=0.25).ends) == 30


@pytest.mark.parametrize("seed", range(5))
def test_mesh_is_connected_and_planar_with_the_asked_density(seed):
    graph = multigraph(mesh(100, density=1.4, parallel=0.1, seed=seed))
    assert nx.is_connected(graph)
    assert nx.is_planar(graph)
    assert Counter(Counter(map(frozenset, graph.edges())).values()) == {1: 126, 2: 14}


@pytest.mark.parametrize("seed", range(5))
def test_digraph_has_the_asked_arcs_and_no_self_loop(seed):
    arcs = set(map(tuple, digraph(20, 2.5, seed=seed).arcs.tolist()))
    assert len(arcs) == 50
    assert all(u != v for u, v in arcs)
    both_ways = set(map(tuple, digraph(20, 2.5, two_way=1, seed=seed).arcs.tolist()))
    assert both_ways == arcs | {(v, u) for u, v in arcs}
    assert len(digraph(5, 4, seed=seed).arcs) == 20


def test_de_bruijn_and_imase_itoh_are_the_digraphs_of_igraph():
    peer = igraph.Graph.De_Bruijn(3, 3).simplify()
    assert de_bruijn(27, 3).arcs.tolist() == sorted(map(list, peer.get_edgelist()))
    # With d^k + d^(k - 1) vertices it is the Kautz digraph.
    assert igraph.Graph(36, imase_itoh(36, 3).arcs.tolist(), directed=True).isomorphic(
        igraph.Graph.Kautz(3, 2)
    )
    # The counts of Baharev, Schichl, Neumaier and Achterberg (2021).
    assert [len(make(110, 5).arcs) for make in (de_bruijn, imase_itoh)] == [544, 546]
    assert [len(gnm_digraph(6, count).arcs) for count in (0, 17, 30)] == [0, 17, 30]


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: ring(30, 5, seed),
        lambda seed: lattice(6, missing=0.2, seed=seed),
        lambda seed: mesh(30, seed=seed),
        lambda seed: digraph(30, seed=seed),
        lambda seed: gnm_digraph(30, 70, seed),
        lambda seed: outages(lattice(6), 5, seed=seed)[0],
    ],
)
def test_the_seed_decides_instance_and_name(make):
    made = [Problem(make(seed)) for seed in (0, 1, 2, 0)]
    assert made[0].fingerprint == made[3].fingerprint
    assert len({problem.fingerprint for problem in made}) == len({problem.name for problem in made}) == 3


def test_outages_are_distinct_open_only_working_branches_and_extend():
    base = ring(6).switched(open=[2])
    samples = outages(base, 2, 10)
    opened = [tuple(k + 1 for k in range(6) if base.in_service[k] and not s.in_service[k]) for s in samples]
    assert len(set(opened)) == 10
    assert [s.name for s in samples] == [f"ring-6-out-{a}+{b}" for a, b in opened]
    assert [s.name for s in outages(base, 2, 4)] == [s.name for s in samples[:4]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ring(2), "buses must be a whole number from 3"),
        (lambda: ring(4.5), "not 4.5"),
        (lambda: ring(4, chords=3), "from 0 to 2"),
        (lambda: lattice(10**4), "columns"),
        (lambda: mesh(10, density=float("nan")), "density"),
        (lambda: digraph(3, degree="2"), "degree"),
        (lambda: gnm_digraph(3, 7), "arcs must be a whole number from 0 to 6"),
        (lambda: de_bruijn(3, 4), "degree"),
        (lambda: outages(ring(4), 2, 7), "samples must be a whole number from 1 to 6"),
    ],
)
def test_impossible_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
