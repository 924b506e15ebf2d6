"""The one portfolio behind `auto`, `anneal`, `milp`, `cpsat` and `maxsat` (docs/reference/methods.md)."""
