"""Our own search: annealing, and the repair after switching."""
