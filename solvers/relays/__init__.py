"""The solver with a variable per relay, for digraphs and constrained networks."""
