"""Making the runs, in processes here or on a cluster."""
