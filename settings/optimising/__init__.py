"""The solvers for relay settings (docs/theory/settings.md)."""
