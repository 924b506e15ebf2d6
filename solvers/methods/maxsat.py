"""`maxsat`: the reductions, then core-guided MaxSAT alone. See docs/theory/solvers.md."""

from breakset.solvers.portfolio.portfolio import Portfolio

_MAXSAT = Portfolio(("maxsat",), forced=True, name="maxsat")
prepare, solve = _MAXSAT.prepare, _MAXSAT.solve
