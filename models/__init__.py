"""The domain, with rooms for reductions and formulations. It imports no other folder."""
