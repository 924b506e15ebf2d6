"""PSS/E RAW files, versions 32 to 35."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from breakset.instances.readers.draft import UNKNOWN, Branch, Bus, Draft, connections, star_impedances
from breakset.instances.readers.psse.records import Record, Records
from breakset.instances.readers.text import FilePath, read_text
from breakset.models.base.errors import InputError
from breakset.models.electrical import Source
from breakset.models.network import Network

_SLACK, _ISOLATED = 3, 4
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # STAT of a three-winding transformer: the one winding that is out.
_DC = ("DC line", "left out: DC forms no coordination loop")
_SYSTEM_WIDE = re.compile(r"[A-Za-z]{2}|0\s*(/|$)")


def read_raw(path: FilePath) -> Network:
    """Read a RAW file. Branches are numbered in the order of the file: lines, then transformers."""
    records = Records(read_text(path), path)
    if not records.peek():
        raise InputError("is empty", path)
    header = records.header()
    if not re.fullmatch(r"[01]?", header.text(0)):
        raise header.error("a RAW file starts with the line 'IC, SBASE, REV', and this is not one")
    if header.text(0) == "1":
        raise header.error("IC is 1, so the file only changes another case; save the whole case")
    # Old files have no field for the version, but name it in a comment.
    commented = re.search(r"PSS\S*E[- ](\d\d)\b", records.lines[header.line - 1])
    version = header.whole(2, "REV", int(commented[1]) if commented else 33)
    if not 32 <= version <= 35:
        raise header.error(f"RAW version {version} cannot be read; save the case as version 32 to 35")
    base_mva = header.number(1, "SBASE", 100.0)
    if base_mva <= 0:
        raise header.error(f"SBASE is {base_mva:g}; it must be positive")
    case = _Case(records, version, base_mva, Draft(Path(path).stem, base_mva))
    if not (header.text(2) or commented):
        case.draft.notes.append("the file states no version, and was read as version 33")
    case.read_network()
    case.read_other_devices()
    return case.draft.network()


@dataclass
class _Case:
    records: Records
    version: int
    base_mva: float
    draft: Draft

    def __post_init__(self) -> None:
        self.positions: dict[int, int] = {}
        self.slack: set[int] = set()

    def read_network(self) -> None:
        records = self.records
        if self.version >= 34 and _SYSTEM_WIDE.match(records.peek()):
            while not records.peek().startswith("0"):
                records.next("system-wide")
            records.next("system-wide")
        for name, add in (
            ("bus", self.add_bus),
            ("load", self.add_load),
            ("fixed shunt", self.add_shunt),
            ("generator", self.add_generator),
            ("branch", self.add_line),
            ("system switching device", self.add_switch),
            ("transformer", self.add_transformer),
        ):
            # Some programs write versions 34 and 35 without the section on switches.
            if add != self.add_switch or (self.version >= 34 and records.announced != "transformer"):
                for record in records.section(name):
                    add(record)

    def read_other_devices(self) -> None:
        def section(name: str) -> list[Record]:
            return list(self.records.section(name, optional=True))

        section("area")
        self.draft.tally[_DC] += len(section("two-terminal DC")) // 3 + len(section("VSC DC")) // 3
        if section("impedance correction"):
            self.draft.notes.append("impedance correction tables were not applied")
        self.draft.tally["multi-terminal DC system", _DC[1]] += _count_systems(section("multi-terminal DC"))
        self.draft.tally["multi-section line", "read as separate branches"] += len(section("multi-section"))
        for name in ("zone", "inter-area transfer", "owner"):
            section(name)
        for record in section("FACTS device"):
            self.add_facts(record)
        for record in section("switched shunt"):
            status, initial = (4, 11) if self.version >= 35 else (3, 9)
            if record.in_service(status):
                self.draft.buses[self.bus(record, 0)].shunt += 1j * record.number(initial, "BINIT", 0.0)
        rest = [] if self.records.finished else self.records.lines[self.records.read :]
        if any(not re.match(r"\s*(0\s*(/|$)|[Qq]\s*(/|$)|@!|/|$)", line) for line in rest):
            self.draft.notes.append("GNE devices, induction machines and substation data were not read")

    def bus(self, record: Record, place: int) -> int:
        number = abs(record.whole(place, "the bus number"))  # A minus sign marks the metered end.
        if number not in self.positions:
            raise record.error(f"bus {number} is not in the bus data")
        return self.positions[number]

    def label(self, ends: list[int], circuit: str) -> str:
        return "-".join([*(self.draft.buses[bus].name for bus in ends), circuit])

    def add_bus(self, record: Record) -> None:
        number, kind = record.whole(0, "the bus number"), record.whole(3, "IDE", 1)
        if number in self.positions:
            raise record.error(f"bus {number} is listed a second time")
        area = str(record.whole(4, "AREA", 1))
        bus = Bus(str(number), record.number(2, "BASKV", 0.0), area, kind != _ISOLATED)
        self.positions[number] = self.draft.add_bus(bus)
        if kind == _SLACK:
            self.slack.add(self.positions[number])

    def add_load(self, record: Record) -> None:
        bus = self.draft.buses[self.bus(record, 0)]
        labels = ("PL", "QL", "IP", "IQ", "YP", "YQ")
        pl, ql, ip, iq, yp, yq = (record.number(place, label, 0.0) for place, label in enumerate(labels, 5))
        if record.in_service(2):
            bus.load += complex(pl + ip + yp, ql + iq - yq)

    def add_shunt(self, record: Record) -> None:
        bus = self.draft.buses[self.bus(record, 0)]
        if record.in_service(2):
            bus.shunt += complex(record.number(3, "GL", 0.0), record.number(4, "BL", 0.0))

    def add_generator(self, record: Record) -> None:
        bus, first = self.bus(record, 0), 9 if self.version >= 35 else 8
        own_base = record.number(first, "MBASE", self.base_mva)
        machine = complex(record.number(first + 1, "ZR", 0.0), record.number(first + 2, "ZX", 1.0))
        step_up = complex(record.number(first + 3, "RT", 0.0), record.number(first + 4, "XT", 0.0))
        given = machine not in (0, 1j)  # j1.0 is what PSS/E writes when nobody entered an impedance.
        self.draft.tally[
            "generator", "with a ZSORCE of 0 or the default j1.0: no impedance read"
        ] += not given
        self.draft.sources.append(
            Source(
                bus,
                own_base if own_base > 0 else self.base_mva,
                in_service=record.in_service(first + 6),
                infeed=bus in self.slack,
                name=self.label([bus], record.text(1, "1")),
                impedance=machine + step_up if given else None,
            )
        )

    def add_line(self, record: Record) -> None:
        u, v = self.bus(record, 0), self.bus(record, 1)
        named = record.text(6) if self.version >= 34 else ""
        self.draft.branches.append(
            Branch(
                (u, v),
                record.in_service(23 if self.version >= 34 else 13),
                named or self.label([u, v], record.text(2, "1")),
                z=complex(record.number(3, "R", 0.0), record.number(4, "X", math.nan)),
                charging=record.number(5, "B", 0.0),
            )
        )

    def add_switch(self, record: Record) -> None:
        ends = self.bus(record, 0), self.bus(record, 1)
        if record.whole(16, "the status", 1, range(3)):  # 2 is stuck closed.
            self.draft.couplers.append(ends)
        else:
            self.draft.tally["open switch", "between buses left out"] += 1

    def add_facts(self, record: Record) -> None:
        if record.whole(2, "J", 0) == 0:
            self.draft.tally["shunt FACTS device", "left out"] += 1
            return
        ends = self.bus(record, 1), self.bus(record, 2)
        self.draft.branches.append(Branch(ends, record.whole(3, "MODE", 1) != 0, record.text(0), z=0j))
        self.draft.tally["series FACTS device", "read as a branch without impedance"] += 1

    def add_transformer(self, record: Record) -> None:
        count = 3 if record.whole(2, "K", 0) else 2
        buses = [self.bus(record, place) for place in range(count)]
        voltage_code, code = record.whole(4, "CW", 1, range(1, 4)), record.whole(5, "CZ", 1, range(1, 4))
        status = record.whole(11, "the status", 1, range(5 if count == 3 else 2))
        impedances, *windings = (self.records.next("transformer") for _ in range(count + 1))
        taps = [self.tap(line, bus, voltage_code) for line, bus in zip(windings, buses, strict=True)]
        name = record.text(10) or self.label(buses, record.text(3, "1"))
        joined = connections(record.text(20), count)
        if count == 2:
            self.draft.branches.append(
                Branch(
                    (buses[0], buses[1]),
                    status == 1,
                    name,
                    transformer=True,
                    z=self.impedance(impedances, 0, code) * taps[1] * taps[1],
                    ratio=taps[0] / taps[1],
                    shift=windings[0].number(2, "ANG1", 0.0),
                    winding=joined[0].upper() + joined[1] if joined else None,
                )
            )
            return
        star = self.draft.add_star(buses)
        for k, z in enumerate(star_impedances(*(self.impedance(impedances, p, code) for p in (0, 3, 6)))):
            self.draft.branches.append(
                Branch(
                    (buses[k], star),
                    status != 0 and _WINDING_OUT.get(status) != k,
                    f"{name} winding {k + 1}",
                    transformer=True,
                    z=z,
                    ratio=taps[k],
                    shift=windings[k].number(2, "ANG", 0.0),
                    winding=joined[k].upper() + "yn" if joined else None,
                )
            )

    def tap(self, winding: Record, bus: int, code: int) -> float:
        """The voltage of a winding, per unit of that of its bus; NaN if the file does not settle it."""
        bus_kv = self.draft.buses[bus].kv or math.nan
        nominal = winding.number(1, "NOMV", 0.0)
        if code == 2:
            tap = winding.number(0, "WINDV", bus_kv) / bus_kv
        else:
            tap = winding.number(0, "WINDV", 1.0) * (nominal / bus_kv if code == 3 and nominal else 1)
        return tap if tap > 0 else math.nan

    def impedance(self, record: Record, place: int, code: int) -> complex:
        """The impedance between two windings, per unit on the system base and the windings' voltages."""
        r, x = record.number(place, "R", 0.0), record.number(place + 1, "X", math.nan)
        if code == 1:
            return complex(r, x)
        own_base = record.number(place + 2, "SBASE", self.base_mva)
        if own_base <= 0:
            return UNKNOWN
        if code == 3:  # Load loss in watts, and the magnitude of the impedance.
            r /= 1e6 * own_base
            x = math.copysign(math.sqrt(x * x - r * r), x) if abs(x) >= abs(r) else math.nan
        return complex(r * self.base_mva / own_base, x * self.base_mva / own_base)


def _count_systems(records: list[Record]) -> int:
    """Each multi-terminal system starts with the numbers of its converters, buses and links."""
    count = place = 0
    while place < len(records):
        place += 1 + sum(abs(records[place].whole(field, "a count", 0)) for field in (1, 2, 3))
        count += 1
    return count
