"""The admittance matrices of the positive and the zero sequence. The negative is the positive transposed."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from breakset.models.base.arrays import Flags, Ints
from breakset.models.base.errors import InputError
from breakset.shortcircuit.assumptions import feeds
from breakset.shortcircuit.circuit import (
    CURRENT_RATIO,
    ZERO_IMPEDANCE,
    Circuit,
    branch_label,
    components,
    given,
    own_base,
    some_of,
    source_label,
)
from breakset.shortcircuit.impedance import Phasors, SparseMatrix
from breakset.shortcircuit.windings import Winding

_INFEEDS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Admittance:
    """One sequence network, with a row and a column of `matrix` per node.

    By branch row: `ends` are its nodes, `stamps` its 2 × 2 admittance matrix (zero if out of service or
    fused), and `z` and `tap` its series impedance and ratio. By bus: its `node`, and `bus_shunt`, its
    admittance to ground. `grounded` marks the nodes tied to ground through a source or a transformer.
    `source_y` goes by source.

    An island with no grounded node is `floating`. Its first node gets a unit conductance to ground, so that
    the matrix has an inverse and keeps its order when switching makes or joins islands. The entries of Z
    within such an island are not impedances of the network.
    """

    ends: Ints
    stamps: Phasors
    z: Phasors
    tap: Phasors
    node: Ints
    bus_shunt: Phasors
    source_y: Phasors
    grounded: Flags
    notes: tuple[str, ...]

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.grounded)

    @cached_property
    def shunt(self) -> Phasors:
        """The admittance from each node to ground."""
        return summed(self.node, self.bus_shunt, self.size)

    @cached_property
    def couples(self) -> Flags:
        """Per branch row, whether it carries current of this sequence from end to end."""
        return np.asarray(self.stamps[:, 0, 1] != 0)

    @cached_property
    def island(self) -> Ints:
        """A label per node."""
        return components(self.size, self.ends[self.couples])

    @cached_property
    def floating(self) -> Flags:
        """Per node, whether its island has no path to ground: in the positive sequence, no source."""
        return ~np.isin(self.island, self.island[self.grounded])

    @cached_property
    def anchors(self) -> Flags:
        """Per node, whether it is the first of a floating island."""
        return first_of_each(self.island) & self.floating

    @cached_property
    def matrix(self) -> SparseMatrix:
        """Y, as a SciPy sparse array."""
        return assemble(self.ends, self.stamps, self.shunt + self.anchors)


def first_of_each(labels: Ints) -> Flags:
    """Marks the first place at which each label occurs."""
    first = np.zeros(len(labels), dtype=np.bool_)
    first[np.unique(labels, return_index=True)[1]] = True
    return first


def summed(places: Ints, values: Phasors, size: int) -> Phasors:
    """The sum of the `values` that fall on each place."""
    total = np.zeros(size, dtype=np.complex128)
    np.add.at(total, places, values)
    return total


def assemble(ends: Ints, stamps: Phasors, shunt: Phasors) -> SparseMatrix:
    """The admittance matrix of these branches and shunts."""
    size, nodes = len(shunt), np.arange(len(shunt))
    diagonal = shunt + summed(ends[:, 0], stamps[:, 0, 0], size) + summed(ends[:, 1], stamps[:, 1, 1], size)
    series = stamps[:, 0, 1] != 0
    u, v = ends[series].T
    values = np.concatenate((diagonal, stamps[series, 0, 1], stamps[series, 1, 0]))
    return sparse.csr_array(
        (values, (np.concatenate((nodes, u, v)), np.concatenate((nodes, v, u)))), (size, size)
    )


def positive_sequence(circuit: Circuit) -> Admittance:
    """Branches and sources; loads, shunts and line charging only if the assumptions ask for them."""
    data, asked, buses = circuit.data, circuit.assumptions, len(circuit.node)
    stamps = _series_stamps(circuit.z, circuit.tap, circuit.live & ~circuit.fused)
    shunt = summed(circuit.source_bus, source_y := circuit.source_y, buses)
    if asked.charging:
        half = 0.5j * np.nan_to_num(given(data.charging, len(stamps))) * circuit.live
        stamps[:, 0, 0] += half / circuit.ratio**2
        stamps[:, 1, 1] += half
    if asked.loads:
        shunt += np.nan_to_num(given(data.load_mw, buses)) / data.base_mva
        shunt -= 1j * np.nan_to_num(given(data.load_mvar, buses)) / data.base_mva
    if asked.shunts:
        shunt += np.nan_to_num(given(data.shunt_mw, buses)) / data.base_mva
        shunt += 1j * np.nan_to_num(given(data.shunt_mvar, buses)) / data.base_mva
    grounded = np.bincount(circuit.node[circuit.source_bus[source_y != 0]], minlength=circuit.size) > 0
    ends = circuit.node[circuit.network.ends]
    return Admittance(
        ends,
        stamps,
        circuit.z,
        circuit.tap,
        circuit.node,
        shunt,
        source_y,
        grounded,
        _positive_notes(circuit),
    )


def zero_sequence(circuit: Circuit) -> Admittance:
    """Refuses, by name, whatever has neither zero-sequence data nor an assumption in its place."""
    data, asked, count = circuit.data, circuit.assumptions, len(circuit.z)
    r0, x0 = given(data.r0, count), given(data.x0, count)
    z = np.asarray(np.nan_to_num(r0) + 1j * np.nan_to_num(x0), dtype=np.complex128)
    unknown = ~np.isfinite(x0) | np.isinf(r0) | (np.abs(z) <= ZERO_IMPEDANCE)
    carries = circuit.live & ~circuit.fused
    transformers, lines = carries & circuit.is_transformer, carries & ~circuit.is_transformer
    network, notes = circuit.network, _assumed(circuit, lines & unknown, transformers)
    if same := int(np.sum(transformers & unknown)):
        notes.append(f"Z0 is taken as Z1 for {counted(same, 'transformer')} with none given.")
    if asked.loads or asked.shunts or asked.charging:
        notes.append("Loads, shunts and line charging are left out of the zero sequence.")
    z[unknown] = (circuit.z * np.where(lines, asked.line_zero_ratio or 1, 1))[unknown]
    z[~carries] = 0

    series, to_ground = lines.copy(), np.zeros((count, 2), dtype=np.bool_)
    cores, unmagnetised, arms = {}, 0, {row for star in data.stars for row in star}
    for row in np.flatnonzero(transformers).tolist():
        winding = circuit.windings.get(row) or Winding.parse(asked.winding or "")
        series[row], to_ground[row] = winding.passes_zero, winding.grounds
        if row in data.magnetising and winding.passes_zero:
            cores[row] = data.magnetising[row]
        elif row in data.magnetising and any(winding.grounds_through_core):
            z[row], to_ground[row] = z[row] + data.magnetising[row][0], winding.grounds_through_core
        else:
            unmagnetised += any(winding.grounds_through_core) and row not in arms
    if unmagnetised:
        notes.append(
            f"No zero-sequence current flows in {counted(unmagnetised, 'Yyn transformer')} with no "
            "magnetising impedance given."
        )
    reversed_polarity = np.isin(circuit.shift % 360, (60, 180, 300))  # Clock numbers 2, 6 and 10.
    tap = np.asarray(np.where(reversed_polarity, -circuit.ratio, circuit.ratio), dtype=np.complex128)
    stamps = _series_stamps(z, tap, series | to_ground.any(axis=1))
    stamps[~series] *= to_ground[~series, :, None] * np.eye(2)
    for row, (core, share) in cores.items():  # A T, with the magnetising branch in the middle.
        near, far = share * z[row], (1 - share) * z[row]
        mutual, scale = -core, np.array([1 / tap[row], 1])
        stamps[row] = np.array([[far + core, mutual], [mutual, near + core]]) / (near * far + z[row] * core)
        stamps[row] *= np.outer(scale, scale)
        to_ground[row] = True
    if asked.standard and data.zero_charging is not None:
        half = 0.5j * np.nan_to_num(data.zero_charging) * lines
        stamps += half[:, None, None] * np.eye(2)
        to_ground[half != 0] = True
    source_y = np.array(
        [_source_zero_admittance(circuit, k) for k in range(len(circuit.sources))], np.complex128
    )
    ends, source_node = circuit.node[network.ends], circuit.node[circuit.source_bus]
    grounded = np.zeros(circuit.size, dtype=np.bool_)
    grounded[ends[to_ground]] = grounded[source_node[source_y != 0]] = True
    shunt = summed(circuit.source_bus, source_y, len(circuit.node))
    return Admittance(ends, stamps, z, tap, circuit.node, shunt, source_y, grounded, tuple(notes))


def counted(count: int, noun: str) -> str:
    """`1 line`, `2 lines`, `2 branches`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith(("s", "ch")) else "s")


def _assumed(circuit: Circuit, bare_lines: Flags, transformers: Flags) -> list[str]:
    """A note for each assumption that stands in for zero-sequence data; an error if one is not stated."""
    network, asked, missing, notes = circuit.network, circuit.assumptions, [], []
    lines = [branch_label(network, row) for row in np.flatnonzero(bare_lines).tolist()]
    unwound = sorted(set(np.flatnonzero(transformers).tolist()) - set(circuit.windings))
    sources = [
        source_label(network, source)
        for source in circuit.sources
        if source.zero_impedance is None and source.kind == "synchronous"
    ]
    for kind, names, what, assumed in (
        ("line", lines, "Z0/Z1", asked.line_zero_ratio),
        ("transformer", [branch_label(network, row) for row in unwound], "connection", asked.winding),
        ("source", sources, "Z0/Z1", asked.source_zero_ratio),
    ):
        if names and assumed is None:
            option = "--winding" if kind == "transformer" else f"--{kind}-zero-ratio"
            missing.append(f"the {what} of {some_of(names, 1)} ({option})")
        elif names:
            notes.append(f"Assumed for {counted(len(names), kind)} with none given: {what} = {assumed}.")
    if unwound:
        notes.append("An assumed connection shapes the zero sequence only, and adds no phase shift.")
    if missing:
        cause = "a ground fault needs zero-sequence data, from a table or as an assumption"
        raise InputError(f"{cause}: {'; '.join(missing)}", network.name)
    return notes


def _series_stamps(z: Phasors, tap: Phasors, present: Flags) -> Phasors:
    y = np.divide(1, z, out=np.zeros_like(z), where=present)
    return np.stack((y / np.abs(tap) ** 2, -y / tap.conj(), -y / tap, y), axis=1).reshape(-1, 2, 2)


def _source_zero_admittance(circuit: Circuit, number: int) -> complex:
    source, ratio = circuit.sources[number], circuit.assumptions.source_zero_ratio
    if source.zero_impedance is None:
        isolated = ratio == math.inf or source.kind != "synchronous"
        return 0j if ratio is None or isolated else complex(1 / (ratio * circuit.source_z[number]))
    if cmath.isinf(source.zero_impedance) or source.kind == "converter":
        return 0j
    if not abs(source.zero_impedance) > ZERO_IMPEDANCE:
        raise InputError(
            f"the {source_label(circuit.network, source)} needs a zero-sequence impedance other than 0",
            circuit.network.name,
        )
    return own_base(source, circuit.data) / circuit.data.base_mva / source.zero_impedance


def _positive_notes(circuit: Circuit) -> tuple[str, ...]:
    asked, sources = circuit.assumptions, circuit.sources
    notes = [*circuit.notes] or ["The prefault voltage is 1 per unit, with no load flow. Z2 equals Z1."]
    parts = {"loads": asked.loads, "shunts": asked.shunts, "line charging": asked.charging}
    for state, heading in ((False, "Neglected"), (True, "Included as constant admittances")):
        if names := [name for name, included in parts.items() if included == state]:
            notes.append(f"{heading}: {', '.join(names)}.")
    if count := sum(source.impedance is None and source.kind != "converter" for source in sources):
        notes.append(
            f"A reactance of {asked.source_reactance:g} per unit on its own base is taken for "
            f"{counted(count, 'source')} with no impedance given."
        )
    grids = [each for each in sources if each.infeed and not (asked.standard and each.generator)]
    for source in [each for each in grids if each.impedance is None][:_INFEEDS_SHOWN]:
        level = own_base(source, circuit.data) / asked.source_reactance
        notes.append(
            f"So the infeed at bus {circuit.network.buses[source.bus]} has a fault level of {level:,.6g} MVA."
        )
    if count := sum(own_base(source, circuit.data) != source.base_mva for source in sources):
        notes.append(f"The system base is taken for {counted(count, 'source')} with no MVA base.")
    if count := sum(source.kind == "converter" and source.current_ratio is None for source in sources):
        notes.append(
            f"A fault current of {CURRENT_RATIO} times the rating is taken for {counted(count, 'converter')}."
        )
    idle = Counter(s.kind for s in circuit.data.sources if s.in_service and not feeds(asked, s.kind))
    for kind, count in idle.items():
        how = (
            "the minimum case"
            if asked.standard
            else f"see --include {'converters' if kind == 'converter' else 'motors'}"
        )
        notes.append(f"Left out: {counted(count, kind + ' generator' * (kind == 'induction'))} ({how}).")
    if count := int(circuit.fused.sum()):
        notes.append(f"Buses are fused across {counted(count, 'branch')} of zero impedance.")
    if count := sum(winding.odd and not circuit.shift[row] for row, winding in circuit.windings.items()):
        notes.append(
            f"No phase shift is taken across {counted(count, 'star-delta transformer')} with no clock number."
        )
    sizes = np.abs(np.concatenate((circuit.z[circuit.z != 0], circuit.source_z[circuit.source_z != 0])))
    if len(sizes) and (orders := np.log10(sizes.max()) - np.log10(sizes.min())) > 10:
        notes.append(
            f"Impedances span {orders:.0f} orders of magnitude, so rounding may show in the results."
        )
    return (*notes, *circuit.network.notes)
