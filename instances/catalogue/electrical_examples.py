"""The example networks of the short-circuit paper and the feeder paper."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from breakset.models.electrical import Electrical, Source
from breakset.models.network import Network


def zhang_13bus() -> Network:
    """The 13-bus network of Zhang et al. (2020), with reactances recovered from the printed Z."""
    reactances = {
        (1, 2): 0.08, (2, 3): 0.1, (2, 12): 0.6, (3, 4): 0.1, (4, 5): 0.04, (4, 6): 0.4, (4, 7): 0.6,
        (6, 7): 0.1, (7, 9): 0.4, (8, 9): 0.04, (9, 10): 0.1, (9, 12): 0.4, (10, 11): 0.6, (11, 12): 0.1,
        (12, 13): 0.08,
    }  # fmt: skip
    network = Network.from_branches(reactances, range(1, 14), "zhang-13bus")
    sources = tuple(
        Source(network.bus(bus), 100.0, infeed=True, impedance=complex(0, x))
        for bus, x in ((1, 0.18), (5, 0.09), (8, 0.09), (13, 0.18))
    )
    x = np.array(list(reactances.values()))
    return replace(network, electrical=Electrical(100.0, np.zeros_like(x), x, sources))


def tian_feeder() -> Network:
    """The feeder of Tian et al. (2015). The paper gives no impedances or loads, so those are ours.

    The tie switch K is a branch without impedance from B5 to BK, where line L5 starts. The laterals L6, L7
    and L8 end at B7, B8 and B9, and the generator is at B8.
    """
    branches = {
        "L1": ("B1", "B2", "e1", "e2"),
        "L2": ("B2", "B3", "e3", "e4"),
        "L3": ("B3", "B4", "e5", "e6"),
        "L4": ("B4", "B5", "e7", "e8"),
        "L5": ("BK", "B6", "e9", "e10"),
        "L6": ("B2", "B7", "e11", None),
        "L7": ("B3", "B8", "e12", None),
        "L8": ("B4", "B9", "e13", None),
        "K": ("B5", "BK", None, None),
    }
    buses = [*(f"B{k}" for k in range(1, 10)), "BK"]
    network = Network.from_branches((row[:2] for row in branches.values()), buses, "tian-feeder")
    is_line = np.array([name != "K" for name in branches])
    load_mw = np.array([{"B5": 0.5, "B7": 1.0, "B9": 1.0}.get(bus, 0.0) for bus in buses])
    sources = (
        Source(network.bus("B1"), 10.0, infeed=True, name="source1", impedance=0.05j),
        Source(network.bus("B6"), 10.0, infeed=True, name="source2", impedance=0.05j),
        Source(network.bus("B8"), 4.0, name="DG", impedance=0.2j),
    )
    ieds = tuple((row[2], row[3]) for row in branches.values())
    return replace(
        network,
        in_service=is_line,
        branch_names=tuple(branches),
        base_kv=np.full(len(buses), 10.0),
        electrical=Electrical(10.0, 0.05 * is_line, 0.08 * is_line, sources, load_mw=load_mw, ieds=ieds),
        notes=("The paper gives only the layout; impedances and loads are illustrative.",),
    )


EXAMPLES: dict[str, tuple[str, Callable[[], Network]]] = {
    "zhang-13bus": ("The short-circuit example of Zhang et al. (2020), with four sources", zhang_13bus),
    "tian-feeder": ("The feeder of Tian et al. (2015): 13 IEDs, a generator and a tie switch", tian_feeder),
}
