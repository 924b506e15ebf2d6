"""Settings of directional overcurrent relays, with a proven optimum (docs/how-to/settings.md)."""
