"""Certificates: proofs of a bound that a short, separate program checks (docs/how-to/verify.md)."""
