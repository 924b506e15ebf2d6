"""The solvers that answer a linear model, behind one contract."""
