"""The instances that have a name, with their published and best-known figures."""
