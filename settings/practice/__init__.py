"""Settings by the rules of protection practice (docs/practice.md)."""
