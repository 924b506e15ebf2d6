"""Figures printed in the papers, as cited data. No method reads them."""

from dataclasses import dataclass

_REN = "Ren, Liu, Li, Jin and Li (2022), doi:10.19783/j.cnki.pspc.211312"
_REN_MACHINE = "MATLAB, Core i5-7300HQ at 2.5 GHz, mean of 10 runs"
_WANG = "Wang, Shao, Chen and Ouyang, Graph-theoretic methods in relay setting calculation (in Chinese)"
_MATRIX = "the protective coordination matrix paper (in Chinese)"


@dataclass(frozen=True)
class Published:
    """A set's size as printed in `source`. `seconds`, taken on `machine`, is None if no time is printed."""

    size: int
    seconds: float | None
    source: str
    machine: str | None = None


def _ren(size: int, seconds: float, tables: str = "tables 2 and 3") -> Published:
    return Published(size, seconds, f"{_REN}, {tables}", _REN_MACHINE)


FIGURES: dict[tuple[str, str], Published] = {
    ("case14", "cutset"): _ren(11, 0.003376, "table 1"),
    ("case_ieee30", "cutset"): _ren(18, 0.003675, "table 1"),
    ("case57", "cutset"): _ren(33, 0.004497, "table 1"),
    ("case3120sp", "cutset"): _ren(691, 0.8633, "table 1"),
    ("case_ieee30", "dependency"): _ren(26, 0.03026),
    ("case57", "dependency"): _ren(39, 0.048053),
    ("case3120sp", "dependency"): _ren(1277, 3.7661),
    ("case_ieee30", "lu"): _ren(19, 0.00773),
    ("case57", "lu"): _ren(34, 0.01416),
    ("case3120sp", "lu"): _ren(844, 0.9192),
    ("blocks-7bus", "coordination-matrix"): Published(8, None, f"{_MATRIX}, section 5"),
    ("wang-5bus", "boolean-cover"): Published(4, None, f"{_WANG}, section 3"),
}


def published(instance_name: str, method_name: str) -> Published | None:
    """What a paper printed for this named instance and method. A method with options has no such figure."""
    return FIGURES.get((instance_name, method_name))
