"""CGMES, UCTE, IEEE Common Data Format, XIIDM and RAWX, through pypowsybl."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from typing import Any

from breakset.instances.readers.draft import Branch, Bus, Draft
from breakset.instances.readers.notes import OnCurrents
from breakset.instances.readers.text import FilePath, read_bytes
from breakset.models.base.errors import InputError
from breakset.models.electrical import Source
from breakset.models.network import Network

# Some files write the largest number there is for a rating that they lack.
_LARGEST_MVA = 1e6
CDF = "IEEE Common Data Format"
FORMATS = {
    **dict.fromkeys((".xiidm", ".iidm", ".jiidm", ".biidm"), "XIIDM"),
    **dict.fromkeys((".uct", ".ucte"), "UCTE"),
    **dict.fromkeys((".zip", ".xml"), "CGMES or XIIDM"),
    ".rawx": "PSS/E RAWX",
    ".cdf": CDF,
}


def starts_like_cdf(path: FilePath) -> bool:
    """Whether a text file is in the IEEE Common Data Format, as which most are named .txt."""
    return b"BUS DATA FOLLOWS" in read_bytes(path)[:1000]


def read_powsybl(path: FilePath) -> Network:
    """Branches are numbered through lines, tie lines, two-winding and three-winding transformers."""
    suffix = Path(path).suffix.lower()
    kind = FORMATS.get(suffix, CDF)
    if find_spec("pypowsybl") is None:
        raise InputError(
            f'reading {kind} needs the extra `powsybl`: in the checkout, pip install ".[powsybl]"', path
        )
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):  # It reports its own missing extras.
        import pypowsybl
    data = read_bytes(path)
    try:
        if suffix in (".xml", ".zip", ".biidm"):  # The other profiles of a CGMES model may lie beside it.
            grid = pypowsybl.network.load(os.path.abspath(path))
        else:
            name = {CDF: ".txt", "UCTE": ".uct"}.get(kind, suffix)
            grid = pypowsybl.network.load_from_string(
                f"case{name}", data.decode("latin-1" if kind != "XIIDM" else "utf-8")
            )
        grid.per_unit = True
        return _Conversion(grid, Path(path).stem).network()
    except (pypowsybl.PyPowsyblError, UnicodeDecodeError) as error:
        raise InputError(f"cannot be read as {kind}: {' '.join(str(error).split())[:300]}", path) from None


def _rows(table: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    return zip(table.index, table.to_dict("records"), strict=True)


class _Conversion:
    def __init__(self, grid: Any, name: str) -> None:
        self.grid, self.base_mva = grid, float(grid.nominal_apparent_power)
        self.draft = Draft(name, self.base_mva)
        self.positions: dict[str, int] = {}

    def table(self, kind: str) -> list[tuple[str, dict[str, Any]]]:
        return list(_rows(getattr(self.grid, f"get_{kind}")(all_attributes=True)))

    def network(self) -> Network:
        self.add_buses()
        self.add_branches()
        self.add_injections()
        self.draft.tally["DC line", "left out: DC forms no coordination loop"] += len(
            self.table("hvdc_lines")
        )
        self.draft.notes.append(OnCurrents("zero-sequence data and magnetising branches were not read"))
        return self.draft.network()

    def add_buses(self) -> None:
        levels, buses = dict(self.table("voltage_levels")), self.table("bus_breaker_view_buses")
        uses = Counter(
            [*(bus["name"] for _, bus in buses), *(key for key, bus in buses if key != bus["name"])]
        )
        for key, bus in buses:
            name = bus["name"] if bus["name"].strip() and uses[bus["name"]] == 1 else key
            self.positions[key] = self.draft.add_bus(
                Bus(name.strip(), levels[bus["voltage_level_id"]]["nominal_v"])
            )
        for _, switch in self.table("switches"):
            ends = [self.positions.get(switch[f"bus_breaker_bus{end}_id"]) for end in (1, 2)]
            if ends[0] is not None and ends[1] is not None and ends[0] != ends[1]:
                if switch["open"]:
                    self.draft.tally["open switch", "between buses left out"] += 1
                else:
                    self.draft.couplers.append((ends[0], ends[1]))

    def bus(self, element: dict[str, Any], end: object = "") -> int:
        """An end that open switches leave on no bus gets one of its own."""
        if (key := element[f"bus_breaker_bus{end}_id"]) not in self.positions:
            return self.draft.add_bus(Bus(f"{element[f'voltage_level{end}_id']}/{len(self.draft.buses)}"))
        return self.positions[key]

    def add_branches(self) -> None:
        add = self.draft.branches.append
        for key, line in self.table("lines"):
            ends, closed = (self.bus(line, 1), self.bus(line, 2)), line["connected1"] and line["connected2"]
            # Between two voltage levels, the shunts also stand for the ratio, which is no charging.
            level = self.draft.buses[ends[0]].kv == self.draft.buses[ends[1]].kv
            charging = line["b1"] + line["b2"] if level else 0.0
            add(Branch(ends, closed, line["name"] or key, z=complex(line["r"], line["x"]), charging=charging))
        halves = dict(self.table("boundary_lines"))
        for key, tie in self.table("tie_lines"):
            u, v = (halves.pop(tie[f"boundary_line{end}_id"]) for end in (1, 2))
            z, closed = complex(u["r"] + v["r"], u["x"] + v["x"]), u["connected"] and v["connected"]
            add(Branch((self.bus(u), self.bus(v)), closed, tie["name"] or key, z=z, charging=u["b"] + v["b"]))
        self.draft.tally["line", "to the boundary of the model left out"] += len(halves)
        for key, unit in self.table("2_windings_transformers"):
            ends, closed = (self.bus(unit, 1), self.bus(unit, 2)), unit["connected1"] and unit["connected2"]
            add(_winding(unit, "", ends, closed, unit["name"] or key))
        for key, unit in self.table("3_windings_transformers"):
            star = self.draft.add_star(buses := [self.bus(unit, end) for end in (1, 2, 3)])
            for end, bus in enumerate(buses, 1):
                add(
                    _winding(
                        unit,
                        end,
                        (bus, star),
                        unit[f"connected{end}"],
                        f"{unit['name'] or key} winding {end}",
                    )
                )

    def add_injections(self) -> None:
        base, buses = self.base_mva, self.draft.buses
        for _, load in self.table("loads"):
            if load["connected"]:
                buses[self.bus(load)].load += base * complex(load["p0"], load["q0"])
        for _, shunt in self.table("shunt_compensators"):
            if shunt["connected"]:
                buses[self.bus(shunt)].shunt += base * complex(shunt["g"], shunt["b"])
        self.grid.per_unit = False
        reactances = dict(_rows(self.grid.get_extensions("generatorShortCircuit")))
        slack = {row["bus_id"] for _, row in _rows(self.grid.get_extensions("slackTerminal"))}
        for key, unit in self.table("generators"):
            bus, rated = self.bus(unit), unit["rated_s"] if 0 < unit["rated_s"] < _LARGEST_MVA else base
            given = reactances.get(key, {})
            step_up = given.get("step_up_transformer_x", 0)
            ohms = given.get("direct_sub_trans_x", math.nan) + (step_up if step_up > 0 else 0)
            z = 1j * ohms * rated / buses[bus].kv ** 2 if ohms > 0 and buses[bus].kv else None
            self.draft.sources.append(
                Source(bus, rated, unit["connected"], unit["bus_id"] in slack, unit["name"] or key, z)
            )


def _winding(unit: dict[str, Any], end: object, ends: tuple[int, int], closed: bool, name: str) -> Branch:
    """PowSyBl's ratio multiplies the voltage of the first side, and ours divides it."""
    z = complex(unit[f"r{end}_at_current_tap"], unit[f"x{end}_at_current_tap"])
    ratio = 1 / unit[f"rho{end}"] if unit[f"rho{end}"] else math.nan
    rating = unit[f"rated_s{end}"]
    return Branch(
        ends, closed, name, True, z, ratio=ratio, shift=-math.degrees(unit[f"alpha{end}"]), rating_mva=rating
    )
