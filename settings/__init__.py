"""Settings of directional overcurrent relays, with a proven optimum (docs/settings.md)."""
