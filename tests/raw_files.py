"""A network as a RAW file of any version, with the field orders of MATPOWER's and PowSyBl's readers."""


def raw_of(network, version, stated=True, marks=True):
    data, buses = network.electrical, list(enumerate(network.buses))
    if version < 31:
        bus = [f"{n},'B{n}',138,1,0.0,{data.shunt_mvar[k]},7,1,1.0,0.0,1" for k, n in buses]
    else:
        bus = [f"{n},'B{n}',138,1,7,1,1,1.0,0.0" for _, n in buses]
    ratings = "'',90" + ",0" * 11 if version >= 34 else "90,0,0"
    sections = {
        "SYSTEM-WIDE": ["GENERAL, THRSHZ=0.0001"] if version >= 34 else None,
        "BUS": bus,
        "LOAD": [f"{n},'1',1,7,1,{data.load_mw[k]},{data.load_mvar[k]},0,0,0,0,1" for k, n in buses],
        "FIXED SHUNT": [f"{n},'1',1,0,{data.shunt_mvar[k]}" for k, n in buses] if version >= 31 else None,
        "VOLTAGE DROOP CONTROL": ["'D1',1,1,0,0"] if version >= 36 else None,
        "GENERATOR": [
            f"{network.buses[s.bus]},'1',0,0,9,-9,1.0,0,{'0,' * (version >= 35)}150,0,0.3,0,0,1,1,100,9,0"
            for s in data.sources
        ],
        "SWITCHING DEVICE RATING SET": ["'SET','',1,2"] if version >= 36 else None,
        "BRANCH": [
            f"{u + 1},{v + 1},'1',{data.r[k]},{data.x[k]},0,{ratings},0,0,0,0,1"
            for k, (u, v) in enumerate(network.ends.tolist())
        ],
        "SYSTEM SWITCHING DEVICE": [] if version >= 34 else None,
        "TRANSFORMER": [],
    }
    present = {name: lines for name, lines in sections.items() if lines is not None}
    text = f"0, 100.0{f', {version}' * stated}\nfirst title\nsecond title\n"
    for (name, lines), following in zip(present.items(), [*list(present)[1:], "AREA"], strict=True):
        text += (
            "".join(f"{line}\n" for line in lines)
            + "0"
            + f" / END OF {name} DATA, BEGIN {following} DATA" * marks
            + "\n"
        )
    return text + "Q\n"


def with_substation(network, version, bus, node_of, switches, marks):
    """`bus` has four nodes, with its load at the first. `node_of` gives the node of each of its branches."""
    lines = [
        *["0"] * 12,
        "0" + " / END OF INDUCTION MACHINE DATA, BEGIN SUBSTATION DATA" * marks,
        "1,'S',0,0,0.1",
    ]
    lines += [*(f"{node},'N',{bus + 1},1" for node in range(1, 5)), "0"]
    lines += [
        *(f"{u},{v},'1','SW',2,{status},1,0.0001" for u, v, status in switches),
        "0",
        f"{bus + 1},1,'L','1'",
    ]
    lines += [
        f"{bus + 1},{node},'B',{network.ends[row].sum() - bus + 1},'1 '" for row, node in node_of.items()
    ]
    return raw_of(network, version).removesuffix("Q\n") + "\n".join([*lines, "0", "0", "Q\n"])
