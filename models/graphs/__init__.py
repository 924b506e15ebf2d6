"""Graph searches that know nothing of costs: blocks, loops and strong components."""
