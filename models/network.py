"""A power network as a multigraph, with a directional relay at each end of every working branch."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints, grouped, matches
from breakset.models.base.display import brief
from breakset.models.base.errors import Declined, InputError, suggestion
from breakset.models.digraph import Digraph
from breakset.models.electrical import Electrical
from breakset.models.relay import Relay

MOST_PAIRS = 2_000_000
_LARGE_BUS = 64


@dataclass(frozen=True, slots=True)
class Words:
    """What a table calls a branch, its circuit, and the relays at its from and to end."""

    line: str | None = None
    circuit: str | None = None
    tags: tuple[str | None, str | None] = (None, None)


@dataclass(frozen=True, eq=False)
class Network:
    """Buses and branch rows, in the order of the file.

    `ends` has a row (from, to) of bus positions per branch, out-of-service ones too, so that branch numbers
    never shift. The k-th of the `live` branches carries relay 2k at its from end and 2k + 1 at its to end,
    so `r ^ 1` is the relay that faces r.

    `base_kv` (0 where unknown) and `areas` go by bus; `branch_names`, `words` and `transformer` by branch
    row. `notes` say what the reader left out or assumed. `no_electrical` says why `electrical` is None.
    `aliases` has a second name for each bus, such as its id in the file, which may be typed as well.

    `taps` are the positions of buses with no breakers, and `stars` those of the star points of three-winding
    transformers. The numbers and pairs here take no notice of taps; those of a `Problem` do.
    """

    buses: tuple[str, ...]
    ends: Ints
    in_service: Flags
    name: str = "network"
    branch_names: tuple[str, ...] | None = None
    transformer: Flags | None = None
    base_kv: Floats | None = None
    areas: tuple[str, ...] | None = None
    electrical: Electrical | None = None
    no_electrical: str = "it has no impedances"
    notes: tuple[str, ...] = ()
    words: tuple[Words, ...] | None = None
    aliases: tuple[str, ...] | None = None
    taps: frozenset[int] = frozenset()
    stars: frozenset[int] = frozenset()

    __repr__ = brief

    def __post_init__(self) -> None:
        if len(set(self.buses)) != len(self.buses):
            raise InputError(f"bus {Counter(self.buses).most_common(1)[0][0]!r} is listed twice", self.name)
        if self.ends.shape != (len(self.in_service), 2):
            raise InputError("every branch needs two ends and a status", self.name)
        if len(self.ends) and not 0 <= self.ends.min() <= self.ends.max() < len(self.buses):
            raise InputError("a branch ends at a bus that is not listed", self.name)
        if not all(0 <= bus < len(self.buses) for bus in self.taps):
            raise InputError("a tap is at a bus that is not listed", self.name)

    @classmethod
    def from_branches(
        cls, branches: Iterable[tuple[object, object]], buses: Iterable[object] = (), name: str = "network"
    ) -> "Network":
        """Build from (from, to) pairs of bus names, all in service. `buses` come first, in their order."""
        position = {bus: k for k, bus in enumerate(dict.fromkeys(map(str, buses)))}
        ends = [[position.setdefault(str(bus), len(position)) for bus in (u, v)] for u, v in branches]
        table = np.array(ends, dtype=np.int64).reshape(-1, 2)
        return cls(tuple(position), table, np.ones(len(table), dtype=np.bool_), name)

    @cached_property
    def live(self) -> Ints:
        """Rows (from 0) that carry relays: in service, and not from a bus to itself."""
        return np.flatnonzero(self.in_service & (self.ends[:, 0] != self.ends[:, 1])).astype(np.int64)

    @property
    def size(self) -> int:
        """The number of relays."""
        return 2 * len(self.live)

    @cached_property
    def at(self) -> Ints:
        """The bus at which each relay sits."""
        return self.ends[self.live].reshape(-1)

    @cached_property
    def toward(self) -> Ints:
        """The bus towards which each relay looks."""
        return self.ends[self.live, ::-1].reshape(-1)

    @cached_property
    def terminals(self) -> Ints:
        """The relays that are really there: those that do not sit at a tap."""
        return np.flatnonzero(~np.isin(self.at, list(self.taps))).astype(np.int64)

    @cached_property
    def circuit(self) -> Ints:
        """Per row, its number among parallel rows: its place, or its id if theirs are distinct numbers."""
        numbers = self.circuit_place.copy()
        groups: dict[frozenset[int], list[tuple[int, str]]] = {}
        for row, words in enumerate(self.words or ()):
            groups.setdefault(frozenset(self.ends[row].tolist()), []).append((row, words.circuit or ""))
        for group in groups.values():
            ids = {int(word): row for row, word in group if re.fullmatch(r"0*[1-9][0-9]{0,5}", word)}
            if 1 < len(group) == len(ids):
                numbers[list(ids.values())] = list(ids)
        return numbers

    @cached_property
    def circuit_place(self) -> Ints:
        """Per row, its place from 1 among the rows that join the same buses, in service or not."""
        keys = self.ends.min(axis=1) * len(self.buses) + self.ends.max(axis=1)
        order = np.argsort(keys, kind="stable")
        circuit = np.empty(len(keys), dtype=np.int64)
        circuit[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order]) + 1
        return circuit

    @cached_property
    def pair_count(self) -> int:
        """The number of backup/primary pairs."""
        degree = np.bincount(self.at)
        return int(degree @ (degree - 1))

    @cached_property
    def digraph(self) -> Digraph:
        """The coordination digraph: u→v backs up each relay at v on another branch.

        Raises `Declined` if that makes more than two million pairs.
        """
        self.check_pair_count()
        return Digraph(self.size, self._pairs(np.arange(self.size, dtype=np.int64)), name=self.name)

    def check_pair_count(self) -> None:
        """Raise `Declined` if the pairs are too many to list."""
        if self.pair_count > MOST_PAIRS:
            degree = np.bincount(self.at)
            raise Declined(
                f"this needs a list of the {self.pair_count:,} backup/primary pairs of {self.name}, and the "
                f"limit is {MOST_PAIRS:,}; bus {self.buses[degree.argmax()]!r} has {degree.max():,} branches"
            )

    @cached_property
    def loop_digraph(self) -> Digraph:
        """A digraph with the same loops of relays, whose size does not go with the square of a large bus.

        There, a backup reaches its primaries through added vertices. Two branches differ in some binary digit
        of their place at the bus, so a vertex for each value of each digit joins all pairs and no others.
        """
        start, by_bus = grouped(self.at, len(self.buses))
        large = np.diff(start) > _LARGE_BUS
        arcs, size = [self._pairs(np.flatnonzero(~large[self.toward]))], self.size
        for bus in np.flatnonzero(large):
            relays = by_bus[start[bus] : start[bus + 1]]
            for digit in range((len(relays) - 1).bit_length()):
                value = np.arange(len(relays)) >> digit & 1
                arcs += (
                    np.column_stack((relays ^ 1, size + 1 - value)),
                    np.column_stack((size + value, relays)),
                )
                size += 2
        return Digraph(size, np.concatenate(arcs), name=self.name)

    def _pairs(self, backups: Ints) -> Ints:
        place, primary = matches(self.toward[backups], self.at, len(self.buses))
        backup = backups[place]
        pairs: Ints = np.column_stack((backup, primary))[primary != backup ^ 1]
        return pairs

    def relay(self, number: int) -> Relay:
        """Relay `number` as users see it."""
        return self.relay_on(int(self.live[number >> 1]), number & 1)

    def relay_on(self, row: int, end: int) -> Relay:
        """The relay at the from (0) or to (1) end of a row, in service or not."""
        at, toward = self.buses[self.ends[row, end]], self.buses[self.ends[row, 1 - end]]
        circuit = self.circuit[row]
        name = f"{at}→{toward}" + (f"#{circuit}" if circuit > 1 else "")
        if self.words is None:
            return Relay(name, row + 1, at, toward)
        words = self.words[row]
        return Relay(name, row + 1, at, toward, words.tags[end], words.line, words.circuit)

    @cached_property
    def _bus_positions(self) -> dict[str, int]:
        return {bus: k for names in (self.aliases or (), self.buses) for k, bus in enumerate(names)}

    @cached_property
    def namings(self) -> tuple["Network", ...]:
        """The network itself, and then the same under its `aliases`, if it has any."""
        return (self, replace(self, buses=self.aliases, aliases=None)) if self.aliases else (self,)

    def bus(self, name: object) -> int:
        """The position of the bus with this name."""
        if str(name) not in self._bus_positions:
            raise InputError(f"there is no bus {str(name)!r}{suggestion(str(name), self.buses)}", self.name)
        return self._bus_positions[str(name)]

    def switched(self, open: Iterable[int] = (), close: Iterable[int] = ()) -> "Network":
        """A copy with these branches (1-based rows) taken out of service and put into it."""
        opened, closed = set(open), set(close)
        if opened & closed:
            raise InputError(f"branch {min(opened & closed)} cannot both open and close", self.name)
        in_service = self.in_service.copy()
        for branch in opened | closed:
            if not 1 <= branch <= len(in_service):
                raise InputError(
                    f"there is no branch {branch}; rows run from 1 to {len(in_service)}", self.name
                )
            in_service[branch - 1] = branch in closed
        return replace(self, in_service=in_service)
