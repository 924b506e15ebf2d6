"""Seeded networks with taps, and their pairs straight from the definition in docs/how-to/breakpoints.md."""

import random

from oracle import minimum_cost, random_network

import breakset


def random_tapped(seed):
    """Taps may be adjacent, form loops, and have parallel branches."""
    rng = random.Random(seed)
    network = random_network(5 * seed + 1, max_buses=8, max_branches=12)
    return breakset.tapped(network, rng.sample(network.buses, rng.randint(1, 3)))


def defined(network):
    """The relays as (branch, bus), and the set of pairs. It walks from each relay through the taps."""
    rows = enumerate(zip(network.ends.tolist(), network.in_service, strict=True), 1)
    working = {row: (u, v) for row, ((u, v), on) in rows if on and u != v}
    relays = [(row, bus) for row, ends in working.items() for bus in ends if bus not in network.taps]
    pairs = set()
    for relay in relays:
        line = [relay[0]]
        for row in line:
            for tap in set(working[row]) & network.taps:
                line += [other for other, ends in working.items() if tap in ends and other not in line]
        far = {bus for row, bus in relays if row in line and (row, bus) != relay}
        pairs |= {(relay, (row, bus)) for row, bus in relays if bus in far and row not in line}
    return relays, pairs


def place(network, relay):
    return relay.branch, network.bus(relay.at)


def by_definition(network):
    """The plain digraph of those relays and pairs."""
    relays, pairs = defined(network)
    return breakset.Digraph.from_arcs(len(relays), [(relays.index(b), relays.index(p)) for b, p in pairs])


def optimum(problem):
    """By brute force; None if no set exists."""
    digraph = by_definition(problem.network)
    return minimum_cost(breakset.Problem(digraph, problem.costs, problem.forbidden, problem.forced))
