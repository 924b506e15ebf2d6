"""Certificates: proofs of a bound that a short, separate program checks (docs/certificates.md)."""
