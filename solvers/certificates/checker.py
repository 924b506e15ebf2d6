"""Check a breakset certificate: `python checker.py CERTIFICATE [SOURCE]`.

It prints the size of the breakpoint set and the lower bound as JSON, and exits with 0. Or it names the step
that fails, and exits with 1. It uses the standard library and whole numbers, and nothing else.

The proof is about the branches that the certificate lists. What it says of their origin is printed as
`unchecked`. The hash of a SOURCE file is compared, but the branches are not read from that file.

The format, and the lemmas that the comments cite, are in docs/reference/certificate-format.md of breakset.
"""

import hashlib
import json
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any, NoReturn

FORMAT, VERSION = "breakset-certificate", 1
SINGLE, DOUBLE = 1, 2

# For each bus its neighbours, each with the kind of edge.
Graph = dict[int, dict[int, int]]
# A bus and its parent.
Arc = tuple[int, int]
# The weights of some arcs, and the most that the arcs in use may weigh together.
Row = tuple[dict[Arc, int], int]


class Rejected(Exception):
    """The certificate does not prove what it says."""


# Reading


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name the place of any failure. Data of the wrong shape fails too."""
    try:
        yield
    except Rejected as error:
        raise Rejected(f"{place}: {error}") from None
    except KeyError as error:
        raise Rejected(f"{place}: {error} is missing") from None
    except OSError as error:
        raise Rejected(f"{place}: cannot be read: {error.strerror}") from None
    except MemoryError:
        raise Rejected(f"{place}: too large to check") from None
    except Exception:
        raise Rejected(f"{place}: malformed") from None


def whole(value: Any, least: int = 0, below: int | None = None) -> int:
    require(type(value) is int, "a whole number is expected")
    require(value >= least and (below is None or value < below), f"{value} is out of range")
    return int(value)


def listed(value: Any) -> list[Any]:
    require(type(value) is list, "a list is expected")
    return list(value)


def texts(values: Iterable[Any]) -> bool:
    return all(type(value) is str for value in values)


def buses_of(graph: Graph, value: Any) -> list[int]:
    """Distinct buses of the graph."""
    buses = [whole(bus) for bus in listed(value)]
    require(len(set(buses)) == len(buses), "a bus is listed twice")
    require(all(bus in graph for bus in buses), "a bus is not in this part")
    return buses


def read(path: str) -> Any:
    def no_fractions(text: str) -> NoReturn:
        raise Rejected(f"{text[:20]} is not a whole number")

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a field is given twice")
        return dict(pairs)

    with at("file"), open(path, encoding="utf-8-sig") as file:
        try:
            return json.load(
                file, parse_float=no_fractions, parse_constant=no_fractions, object_pairs_hook=no_repeats
            )
        except (ValueError, RecursionError) as error:
            raise Rejected(f"not a whole JSON document: {error}") from None


# The subject


def read_subject(certificate: Any) -> dict[str, Any]:
    """What the certificate says that it is about. This must have its form and agree with `rows`, no more."""
    subject = {"instance": certificate["instance"]}
    require(texts([subject["instance"]]), "the instance needs a name")
    fields = ("selection", "switched", "row_count", "source")
    if not any(field in certificate for field in fields):
        return subject | dict.fromkeys(fields, "not recorded")
    subject |= {field: certificate[field] for field in fields}
    for part in listed(subject["selection"]):
        require(
            part.keys() and part.keys() <= {"kv", "min_kv", "areas", "lines_only"}, "an unknown condition"
        )
        words = [part.get("min_kv", ""), *listed(part.get("kv", [])), *listed(part.get("areas", []))]
        require(texts(words) and part.get("lines_only", True) is True, "a condition is malformed")
    switched, rows, count = subject["switched"], certificate["rows"], whole(subject["row_count"])
    require(switched.keys() == {"open", "close"}, "the switching needs `open` and `close`")
    for row in [*rows, *listed(switched["open"]), *listed(switched["close"])]:
        whole(row, 1, count + 1)
    require(set(switched["open"]).isdisjoint(rows + switched["close"]), "an open branch is also closed")
    if (source := subject["source"]) is not None:
        require(source.keys() == {"file", "sha256"} and texts(source.values()), "the source is malformed")
        require(re.fullmatch("[0-9a-f]{64}", source["sha256"]), "the source's hash is malformed")
    return subject


def compare_source(certificate: Any, path: str) -> None:
    require(certificate.get("source"), "the certificate records no source file")
    with open(path, "rb") as file:
        found = hashlib.sha256(file.read()).hexdigest()
    require(found == certificate["source"]["sha256"], f"{path} is another file, with SHA-256 {found}")


# The set, from the definition


def read_branches(certificate: Any) -> list[tuple[str, str]]:
    branches = []
    for number, ends in enumerate(listed(certificate["branches"])):
        with at(f"branch {number}"):
            u, v = listed(ends)
            require(texts(ends) and u != v, "two different bus names are expected")
            branches.append((u, v))
    return branches


def check_set(certificate: Any, branches: list[tuple[str, str]]) -> int:
    """The size of the set. A relay is (branch, bus at which it sits, bus towards which it looks)."""
    place = {whole(row, 1): branch for branch, row in enumerate(listed(certificate["rows"]))}
    require(len(place) == len(certificate["rows"]) == len(branches), "each branch needs a row of its own")
    relays = {(branch, *ends) for branch, (u, v) in enumerate(branches) for ends in ((u, v), (v, u))}
    for number, entry in enumerate(listed(certificate["breakpoints"])):
        with at(f"breakpoint {number}"):
            relay = place.get(whole(entry["branch"]), -1), entry["at"], entry["toward"]
            require(relay in relays, "no such relay, or it is listed twice")
            relays.remove(relay)
    looking_at: dict[str, list[tuple[int, str, str]]] = {}
    for relay in relays:
        looking_at.setdefault(relay[2], []).append(relay)
    # A relay backs up those at the bus it looks towards, on other branches. It can be set once they all are.
    sitting = Counter(bus for _, bus, _ in relays)
    waits = {(branch, u, v): sitting[v] - ((branch, v, u) in relays) for branch, u, v in relays}
    settled = [relay for relay in relays if waits[relay] == 0]
    for branch, bus, _ in settled:
        for backup in looking_at.get(bus, []):
            if backup[0] != branch:
                waits[backup] -= 1
                if waits[backup] == 0:
                    settled.append(backup)
    require(len(settled) == len(relays), "a loop of relays survives")
    return 2 * len(branches) - len(relays)


# Graphs


def connect(graph: Graph, u: int, v: int, kind: int) -> None:
    """Add an edge. One that lies on another makes it double."""
    graph[u][v] = graph[v][u] = DOUBLE if v in graph[u] else kind


def edges_among(graph: Graph, buses: Iterable[int]) -> list[tuple[int, int]]:
    chosen = set(buses)
    return [(u, v) for u in chosen for v in graph[u] if u < v and v in chosen]


def component_sizes(buses: Iterable[int], edges: Iterable[tuple[int, int]]) -> list[int]:
    group = {bus: [bus] for bus in buses}
    for u, v in edges:
        small, large = sorted((group[u], group[v]), key=len)
        if small is not large:
            large += small
            group.update(dict.fromkeys(small, large))
    return [len(members) for bus, members in group.items() if members[0] == bus]


def holds_loop(graph: Graph, buses: Collection[int]) -> bool:
    """Whether these buses have more edges among them than a forest would, a double edge counting twice."""
    edges = edges_among(graph, buses)
    return sum(graph[u][v] for u, v in edges) > len(buses) - len(component_sizes(buses, edges))


def clique_of(graph: Graph, value: Any) -> list[int]:
    buses = buses_of(graph, value)
    require(all(v in graph[u] for u, v in combinations(buses, 2)), "the buses are not a clique")
    return buses


# Reductions


def take_part(parent: Graph, value: Any) -> Graph:
    """Move the edges among some buses out of `parent` (lemma 2)."""
    part: Graph = {bus: {} for bus in buses_of(parent, value)}
    for u in part:
        for v in part.keys() & parent[u].keys():
            connect(part, u, v, parent[u].pop(v))
            del parent[v][u]
    return part


def take_step(graph: Graph, value: Any) -> int:
    """Drop a bus, or merge it into a neighbour (lemma 3). Returns the edges that this keeps."""
    bus, *hosts = buses_of(graph, value)
    around = graph.pop(bus)
    singles = [other for other in around if around[other] == SINGLE]
    for other in around:
        del graph[other][bus]
    if not hosts:
        require(not singles, "the bus has a single edge")
        return 0
    (host,) = hosts
    require(host in singles, "no single edge joins the two")
    del around[host]
    rivals = [other for other in around if graph[host].get(other) != DOUBLE]
    require(len(around) <= 1 or (len(singles) == 1 and len(rivals) <= 1), "the bus has too many neighbours")
    for other, kind in around.items():
        connect(graph, host, other, kind)
    return 1


# Regions


def arcs_of(graph: Graph, inside: set[int], anchor: set[int]) -> set[Arc]:
    """The parents that the buses of a region can have (lemma 4)."""
    arcs = ((bus, parent) for bus in inside for parent in graph[bus] if graph[bus][parent] == SINGLE)
    return {(bus, parent) for bus, parent in arcs if bus not in anchor or parent in anchor}


def add_up(rows: list[Row], duals: Any) -> Row:
    """The sum of some rows, each times its dual value."""
    weights: dict[Arc, int] = {}
    limit = 0
    for number, dual in listed(duals):
        row_weights, row_limit = rows[whole(number, 0, len(rows))]
        limit += whole(dual) * row_limit
        for arc, weight in row_weights.items():
            weights[arc] = weights.get(arc, 0) + dual * weight
    return weights, limit


def make_row(graph: Graph, arcs: set[Arc], earlier: list[Row], value: Any) -> Row:
    """A row that every cover obeys (lemma 5)."""

    def both_ways(edges: Iterable[tuple[int, int]]) -> dict[Arc, int]:
        return {arc: 1 for u, v in edges for arc in ((u, v), (v, u)) if arc in arcs}

    kind, *data = listed(value)
    if kind == "bus":
        (bus,) = buses_of(graph, data)
        return {(bus, parent): 1 for parent in graph[bus] if (bus, parent) in arcs}, 1
    if kind == "star":
        (members,) = data
        bus, *others = clique_of(graph, members)
        return both_ways((bus, other) for other in others), 1
    if kind == "set":
        members, within = data
        buses, clique = buses_of(graph, members), clique_of(graph, within)
        require(buses and set(buses) >= set(clique), "the set is empty, or the clique is not in it")
        singles = [(u, v) for u, v in combinations(clique, 2) if graph[u][v] == SINGLE]
        in_clique = sum((size + 1) // 2 for size in component_sizes(clique, singles))
        trees = max(2 if holds_loop(graph, buses) else 1, in_clique)
        return both_ways(edges_among(graph, buses)), len(buses) - trees
    require(kind == "round", "an unknown kind of row")
    divisor, duals = data
    divisor, (weights, limit) = whole(divisor, 1), add_up(earlier, duals)
    return {arc: weight // divisor for arc, weight in weights.items()}, limit // divisor


def most_arcs(arcs: set[Arc], rows: list[Row], leaf: Any, kept: dict[Arc, bool]) -> int:
    """The most arcs in use, if the edges in `kept` are as it says (lemma 6)."""
    scale = whole(leaf["scale"], 1)
    weights, total = add_up(rows, leaf["prices"])
    gains: dict[Arc, int] = {}
    for u, v in arcs:
        edge, gain = (min(u, v), max(u, v)), scale - weights.get((u, v), 0)
        gains[edge] = max(gain, gains.get(edge, gain))
    for edge, gain in gains.items():
        if edge not in kept:
            total += max(0, gain)
        elif kept[edge]:
            total += gain
    return total // scale


def check_region(graph: Graph, region: Any, inside: set[int], anchor: set[int]) -> int:
    """The fewest roots among the buses `inside`."""
    trees, arcs = whole(region["trees"]), arcs_of(graph, inside, anchor)
    rows: list[Row] = []
    for number, value in enumerate(listed(region["rows"])):
        with at(f"row {number}"):
            rows.append(make_row(graph, arcs, rows, value))
    cases: list[dict[Arc, bool]] = [{}]
    for number, node in enumerate(listed(region["nodes"])):
        with at(f"node {number}"):
            require(cases, "no case is left for it")
            kept = cases.pop()
            if "edge" in node:
                u, v = sorted(buses_of(graph, node["edge"]))
                require((u, v) not in kept, "the edge is already decided")
                cases += [{**kept, (u, v): True}, {**kept, (u, v): False}]
            else:
                roots = len(inside) - most_arcs(arcs, rows, node, kept)
                require(roots >= trees, f"its dual values prove {roots} trees, not {trees}")
    require(not cases, "a case is left unproven")
    return trees


def check_regions(graph: Graph, part: Any) -> int:
    """The fewest trees, from disjoint regions (lemma 4) and one more if colours refute their sum."""
    with at("anchor"):
        anchor = clique_of(graph, part.get("anchor", []))
    free, trees = set(graph), 0
    for number, region in enumerate(listed(part.get("regions", []))):
        with at(f"region {number}"):
            inside = set(buses_of(graph, region["buses"]))
            require(inside <= free, "it overlaps an earlier region")
            free -= inside
            trees += check_region(graph, region, inside, set(anchor))
    if "colours" in part:
        with at("colours"):
            check_colours(graph, anchor, free, part["colours"])
        return trees + 1
    return trees


# Colours


def make_clause(graph: Graph, anchor: list[int], free: set[int], value: Any) -> set[int]:
    """A clause that holds if every tree with a `free` bus meets the anchor (lemma 7)."""
    kind, colour, members = listed(value)
    colour, buses = whole(colour, 0, len(anchor)), buses_of(graph, members)

    def has(bus: int, which: int) -> int:
        return bus * len(anchor) + which + 1

    if kind == "some":
        require(buses[0] in free, "the bus is in a region")
        return {has(buses[0], each) for each in range(len(anchor))}
    if kind == "root":
        return {has(anchor[colour], colour)}
    if kind == "only":
        return {-has(buses[0], colour), -has(buses[0], (colour + 1) % len(anchor))}
    if kind == "loop":
        require(holds_loop(graph, buses), "the buses hold no loop")
        return {-has(bus, colour) for bus in buses}
    require(kind == "reach", "an unknown kind of clause")
    require(anchor[colour] not in buses, "the buses hold the root")
    beside = {other for bus in buses for other in graph[bus] if graph[bus][other] == SINGLE} - set(buses)
    return {-has(buses[0], colour)} | {has(bus, colour) for bus in beside}


def check_colours(graph: Graph, anchor: list[int], free: set[int], proof: Any) -> None:
    """Each lemma, and at last the empty clause, must follow from those before it by unit propagation."""
    require(len(anchor) >= 2, "the anchor needs two buses")
    require(all(graph[u][v] == DOUBLE for u, v in combinations(anchor, 2)), "the anchor has a single edge")
    holding: dict[int, list[set[int]]] = {}
    short: list[set[int]] = []

    def add(clause: set[int]) -> None:
        for literal in clause:
            holding.setdefault(literal, []).append(clause)
        if len(clause) < 2:
            short.append(clause)

    def follows(clause: set[int]) -> bool:
        false = set(clause)
        waiting = short + [each for literal in clause for each in holding.get(literal, [])]
        while waiting:
            left = waiting.pop() - false
            if not left:
                return True
            if len(left) == 1 and -min(left) not in false:
                false.add(-min(left))
                waiting += holding.get(-min(left), [])
        return False

    for number, value in enumerate(listed(proof["facts"])):
        with at(f"fact {number}"):
            add(make_clause(graph, anchor, free, value))
    for number, value in enumerate([*listed(proof["lemmas"]), []]):
        with at(f"lemma {number}"):
            require(all(type(literal) is int and literal for literal in listed(value)), "a literal is wrong")
            require(follows(set(value)), "it does not follow")
            add(set(value))


# Dynamic programming on a path decomposition


def check_frontier(graph: Graph, proof: Any) -> int:
    """The fewest trees, by trying all covers with fewer (lemma 8).

    A component is a bit mask of buses, a tree a set of components, and a state a set of trees.
    """
    order, trees = buses_of(graph, proof["order"]), whole(proof["trees"], 1)
    require(order and len(order) == len(graph), "the order must hold every bus")
    bit = {bus: 1 << place for place, bus in enumerate(order)}

    def neighbours(buses: list[int], kind: int) -> int:
        return sum({bit[other] for bus in buses for other in graph[bus] if graph[bus][other] == kind})

    states: dict[frozenset[frozenset[int]], int] = {frozenset(): 0}  # With the fewest trees begun.
    for place, bus in enumerate(order):
        singles, doubles, rest = neighbours([bus], SINGLE), neighbours([bus], DOUBLE), order[place + 1 :]
        growing = neighbours(rest, SINGLE)
        frontier = growing | neighbours(rest, DOUBLE)
        before, states = states, {}
        for state, begun in before.items():
            for tree in [*state, frozenset[int]()]:
                count = begun if tree else begun + 1
                if count >= trees or any(t & doubles or (t & singles).bit_count() > 1 for t in tree):
                    continue
                joined = bit[bus] + sum(each for each in tree if each & singles)
                grown = frozenset([joined, *(each for each in tree if not each & singles)])
                after = []
                for components in state - {tree} | {grown}:
                    if all(component & growing for component in components):
                        after.append(frozenset(component & frontier for component in components))
                    elif len(components) > 1:
                        break
                else:
                    states[frozenset(after)] = min(count, states.get(frozenset(after), count))
    require(not states, f"there is a cover by fewer than {trees} trees")
    return trees


# The whole


def check_bound(parts: list[Any], branches: list[tuple[str, str]]) -> int:
    """The branches, less the most edges that a cover can keep (lemma 1)."""
    number: dict[str, int] = {}
    ends = [[number.setdefault(name, len(number)) for name in pair] for pair in branches]
    graphs: list[Graph] = [{bus: {} for bus in number.values()}]
    for u, v in ends:
        connect(graphs[0], u, v, SINGLE)
    require(parts, "there must be a first part")
    kept = 0
    for index, part in enumerate(parts):
        with at(f"part {index}"):
            if index > 0:
                graphs.append(take_part(graphs[whole(part["of"], 0, index)], part["buses"]))
            for place, step in enumerate(listed(part["steps"])):
                with at(f"step {place}"):
                    kept += take_step(graphs[index], step)
    for index, (part, graph) in enumerate(zip(parts, graphs, strict=True)):
        with at(f"part {index}"):
            trees = check_regions(graph, part)
            if "frontier" in part:
                with at("frontier"):
                    trees = max(trees, check_frontier(graph, part["frontier"]))
            singles = sum(graph[u][v] == SINGLE for u, v in edges_among(graph, graph))
            kept += min(singles, len(graph) - trees)
    return len(branches) - kept


def check(certificate: Any, source: str | None = None) -> dict[str, Any]:
    """What the certificate proves. Raises `Rejected` if that is not what it says."""
    with at("header"):
        require(type(certificate) is dict and certificate["format"] == FORMAT, "not a breakset certificate")
        require(whole(certificate["version"]) == VERSION, f"this checker reads version {VERSION} only")
        size, bound = whole(certificate["size"]), whole(certificate["lower_bound"])
        branches = read_branches(certificate)
    with at("set"):
        found = check_set(certificate, branches)
        require(found == size, f"it has {found} breakpoints, not {size}")
    with at("subject"):
        subject = read_subject(certificate)
    if source is not None:
        with at("source"):
            compare_source(certificate, source)
    with at("bound"):
        proven = check_bound(listed(certificate["parts"]), branches)
        require(bound <= proven, f"the steps prove {proven}, not {bound}")
    result = {"size": size, "lower_bound": bound, "optimal": bound == size, "branches": len(branches)}
    return result | {"source_hash": "not compared" if source is None else "matches", "unchecked": subject}


def main(arguments: list[str]) -> int:
    if len(arguments) not in (1, 2):
        print("usage: python checker.py CERTIFICATE.json [SOURCE]", file=sys.stderr)
        return 2
    try:
        print(json.dumps(check(read(arguments[0]), *arguments[1:])))
    except Rejected as error:
        print(ascii(f"{arguments[0]}: rejected: {error}")[1:-1], file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
