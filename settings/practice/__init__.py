"""Settings by the rules of protection practice (docs/how-to/practice.md)."""
