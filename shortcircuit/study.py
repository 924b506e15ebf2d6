"""A network factored once, to be asked about any number of faults."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.errors import Declined, InputError, suggestion
from breakset.models.network import Network
from breakset.shortcircuit.admittance import Admittance, positive_sequence, zero_sequence
from breakset.shortcircuit.assumptions import FaultAssumptions
from breakset.shortcircuit.circuit import branch_label, circuit_of, some_of
from breakset.shortcircuit.dense import invert_dense
from breakset.shortcircuit.flows import NO_CURRENT, Point, directions, respond
from breakset.shortcircuit.impedance import Impedance, Phasors, Singular, unit_columns
from breakset.shortcircuit.low_rank import updated
from breakset.shortcircuit.partition import Partition, automatic_partition, given_partition
from breakset.shortcircuit.results import Fault, FaultLevels, base_currents
from breakset.shortcircuit.sequences import (
    GROUND_FAULTS,
    checked_impedance,
    fault_currents,
    fault_type,
    to_phases,
)
from breakset.shortcircuit.sparse import factor_sparse
from breakset.shortcircuit.switching import with_sources_switched
from breakset.shortcircuit.tearing import Tearing, tear

METHODS = ("sparse", "dense", "tearing")
_DEFAULT_PARTS = 4


@dataclass(frozen=True, eq=False)
class SequenceNetwork:
    """An admittance matrix `y` and its inverse `z`. If `z` is an update, `factored` is what it updates."""

    y: Admittance
    z: Impedance
    factored: "SequenceNetwork | None" = None
    notes: tuple[str, ...] = ()


class FaultStudy:
    """Faults on one network. Each sequence network is factored when it is first needed.

    `partition`, for tearing, is a number of subnetworks or a list of bus names for each.
    """

    def __init__(
        self,
        network: Network,
        assumptions: FaultAssumptions | None = None,
        method: str = "sparse",
        threads: int | None = None,
        partition: int | Sequence[Iterable[object]] | None = None,
    ) -> None:
        if method not in METHODS:
            hint = suggestion(method, METHODS) or f"; the methods are {', '.join(METHODS)}"
            raise InputError(f"there is no short-circuit method {method!r}{hint}")
        if threads is not None and threads < 1:
            raise InputError(f"the number of threads must be 1 or more, not {threads}")
        if partition is not None and method != "tearing":
            raise InputError(f"a partition is for the tearing method, not for {method}")
        self.network, self.method, self.threads = network, method, threads or min(os.cpu_count() or 1, 8)
        self.circuit = circuit_of(network, assumptions or FaultAssumptions())
        self._asked = (
            partition if partition is None or isinstance(partition, int) else [*map(list, partition)]
        )
        self._partition: Partition | None = None
        self._earlier: dict[str, SequenceNetwork] = {}

    @cached_property
    def positive(self) -> SequenceNetwork:
        """The positive-sequence network. The negative one is its transpose."""
        return self._inverted(positive_sequence(self.circuit), self._earlier.pop("positive", None))

    @cached_property
    def zero(self) -> SequenceNetwork:
        """The zero-sequence network."""
        return self._inverted(zero_sequence(self.circuit), self._earlier.pop("zero", None))

    @cached_property
    def supplied(self) -> Flags:
        """Per bus, whether a source is connected to it."""
        return ~self.positive.y.floating[self.circuit.node]

    @property
    def tearing(self) -> Tearing:
        """C, k and the blocks of Z in the positive sequence."""
        if not isinstance(self.positive.z, Tearing):
            raise Declined("this study was not solved by tearing")
        return self.positive.z

    def subnetworks(self) -> list[list[str]]:
        """For tearing, the buses along each subnetwork's rows. Of fused buses, the first stands for all."""
        first = np.unique(self.circuit.node, return_index=True)[1]
        return [[self.network.buses[bus] for bus in first[part.nodes]] for part in self.tearing.subnetworks]

    def columns(self, buses: Iterable[object]) -> Phasors:
        """Columns of the positive-sequence Z for these buses, with a row per bus of the network."""
        wanted = np.array([self.network.bus(name) for name in buses], dtype=np.int64)
        if dead := [self.network.buses[bus] for bus in wanted[~self.supplied[wanted]]]:
            raise Declined(f"Z has no column for bus {some_of(dead)}, which no source supplies")
        node = self.circuit.node
        return self.positive.z.solve(unit_columns(self.circuit.size, node[wanted]))[node]

    def driving(self, buses: Ints, rows: Ints, ends: Ints) -> tuple[Floats, Phasors]:
        """For a fault at each bus, the voltage that drives it, and what flows at that end of that row without
        it.
        """
        return np.ones(len(buses)), np.zeros(len(buses), dtype=np.complex128)

    def levels(self, type: str = "3ph", impedance: complex = 0) -> FaultLevels:
        """A fault at every bus in turn. `impedance` is that of the fault, per unit."""
        kind, node, nodes = fault_type(type), self.circuit.node, np.arange(self.circuit.size)
        z1 = self.positive.z.entries(nodes, nodes)[node]
        z0 = self.zero.z.entries(nodes, nodes)[node] if kind in GROUND_FAULTS else np.zeros_like(z1)
        return self._levels(kind, impedance, self.network.buses, np.arange(len(node)), z1, z0)

    def at_bus(self, bus: object, type: str = "3ph", impedance: complex = 0) -> Fault:
        """A fault at the bus with this name."""
        return self._fault(Point(self.network.bus(bus)), str(bus), fault_type(type), impedance)

    def along(self, branch: int, position: float = 0.5, type: str = "3ph", impedance: complex = 0) -> Fault:
        """A fault on a branch (1-based row), a share `position` of the way from its from bus."""
        network, row, kind = self.network, branch - 1, fault_type(type)
        if not 0 <= row < len(network.ends):
            raise InputError(
                f"there is no branch {branch}; rows run from 1 to {len(network.ends)}", network.name
            )
        label = branch_label(network, row)
        if not self.circuit.live[row]:
            raise InputError(f"{label} is out of service", network.name)
        if not 0 <= position <= 1:
            raise InputError(f"the position along a line runs from 0 to 1, not {position}")
        if kind in GROUND_FAULTS and self.circuit.is_transformer[row]:
            raise Declined(f"{label} is a transformer; ground faults inside windings are not modelled")
        point = Point(int(network.ends[row, 1]), row, position)
        return self._fault(point, f"{label} at {100 * position:g}%", kind, impedance)

    def switched(
        self,
        open: Iterable[int] = (),
        close: Iterable[int] = (),
        sources_out: Iterable[object] = (),
        sources_in: Iterable[object] = (),
    ) -> "FaultStudy":
        """The study after branches (1-based rows) and sources (by name, or all at a bus) have switched.

        Tearing factors only the touched subnetworks again; the other methods use a low-rank update.
        """
        network = with_sources_switched(self.network.switched(open, close), sources_out, sources_in)
        after = FaultStudy(network, self.circuit.assumptions, self.method, self.threads, self._asked)
        if np.array_equal(after.circuit.node, self.circuit.node):
            after._earlier = {"positive": self.positive} | (
                {"zero": self.zero} if "zero" in vars(self) else {}
            )
            after._partition = self._partition
        return after

    def _inverted(self, y: Admittance, earlier: SequenceNetwork | None) -> SequenceNetwork:
        if self.method == "tearing":
            return self._torn(y, earlier)
        if earlier is not None:
            base = earlier.factored or earlier
            update = updated(base.z, base.y.matrix, y.matrix)
            if update is not None:
                return SequenceNetwork(y, update, base)
        dense = self.method == "dense"
        return SequenceNetwork(y, invert_dense(y.matrix, self.threads) if dense else factor_sparse(y.matrix))

    def _torn(self, y: Admittance, earlier: SequenceNetwork | None) -> SequenceNetwork:
        if self._partition is None and isinstance(self._asked, list):
            self._partition = given_partition(self.circuit, self._asked)
        elif self._partition is None:
            parts = self._asked if isinstance(self._asked, int) else _DEFAULT_PARTS
            self._partition = automatic_partition(self.circuit, parts)
        before = earlier.z if earlier is not None and isinstance(earlier.z, Tearing) else None
        try:
            return SequenceNetwork(y, tear(y, self._partition, self.threads, before))
        except Singular:
            note = "Tearing failed the residual check on this partition, so the sparse method was used."
            return SequenceNetwork(y, factor_sparse(y.matrix), notes=(note,))

    def _levels(
        self, kind: str, impedance: complex, places: tuple[str, ...], buses: Ints, z1: Phasors, z0: Phasors
    ) -> FaultLevels:
        impedance, supplied = checked_impedance(impedance), self.supplied[buses]
        if not self.circuit.data.sources:
            raise InputError(
                "the network has no sources; name their buses (--infeed) or give a table (--sources)",
                self.network.name,
            )
        used, grounded = [self.positive], np.zeros(len(buses), dtype=np.bool_)
        if kind in GROUND_FAULTS:
            used.append(self.zero)
            grounded = ~self.zero.y.floating[self.circuit.node[buses]]
        z1, z0 = z1 * supplied, z0 * (grounded & supplied)
        currents = fault_currents(kind, z1, z0, ~grounded, impedance)
        currents[~supplied] = 0
        if resonant := [places[k] for k in np.flatnonzero(np.isnan(currents[:, 1]))]:
            raise Declined(
                f"a fault at {some_of(resonant)} meets no impedance (series resonance); give it a resistance"
            )
        notes = tuple(dict.fromkeys(note for s in used for note in (*s.y.notes, *s.notes, *s.z.notes)))
        base_ka = base_currents(self.network)[buses]
        return FaultLevels(
            self.network,
            kind,
            impedance,
            self.method,
            notes,
            places,
            supplied,
            grounded,
            z1,
            z0,
            currents,
            base_ka,
        )

    def _fault(self, point: Point, place: str, kind: str, impedance: complex) -> Fault:
        circuit, y1, ends = self.circuit, self.positive.y, self.network.ends
        responses = {1: respond(circuit, y1, self.positive.z, point)}
        if kind != "3ph":
            responses[2] = respond(circuit, y1, self.positive.z, point, transposed=True)
        if kind in GROUND_FAULTS:
            responses[0] = respond(circuit, self.zero.y, self.zero.z, point)
        z1, z0 = np.array([[responses[1].z], [responses[0].z if 0 in responses else 0j]])
        level = self._levels(kind, impedance, (place,), np.array([point.bus]), z1, z0)

        drawn = level.sequences[0]
        voltages = np.zeros((len(circuit.node), 3), dtype=np.complex128)
        currents = np.zeros((len(ends), 2, 3), dtype=np.complex128)
        from_sources = np.zeros((len(circuit.sources), 3), dtype=np.complex128)
        for s, response in responses.items():
            voltages[:, s], currents[:, :, s] = -response.drop * drawn[s], response.currents * drawn[s]
            from_sources[:, s] = -voltages[circuit.source_bus, s] * (y1 if s else self.zero.y).source_y
        if 0 in responses and level.supplied[0] and not level.grounded[0]:  # The neutral is displaced.
            neutral = -1 if kind == "lg" else 1 - z1[0] * drawn[1]
            y0 = self.zero.y
            anchor = np.flatnonzero(y0.anchors & (y0.island == y0.island[circuit.node[point.bus]]))
            spread = self.zero.z.solve(unit_columns(y0.size, anchor))[circuit.node, 0]
            voltages[:, 0] = neutral * spread / spread[point.bus]
        voltages[:, 1] += circuit.no_load_voltage * self.supplied / circuit.no_load_voltage[point.bus]

        currents[np.abs(currents) <= NO_CURRENT * level.current_pu[0]] = 0
        direction = directions(circuit, y1, responses[1], point) * (currents[:, :, 1] != 0)
        if 0 in responses:  # With no source behind it, a grounded winding still feeds zero-sequence current.
            by_zero = directions(circuit, self.zero.y, responses[0], point) * (currents[:, :, 0] != 0)
            direction = np.where(direction == 0, by_zero, direction)
        return Fault(
            **{name: getattr(level, name) for name in FaultLevels.__dataclass_fields__},
            voltages=to_phases(voltages),
            currents=to_phases(currents),
            direction=direction,
            source_currents=to_phases(from_sources),
        )
