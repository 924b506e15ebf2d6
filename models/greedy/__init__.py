"""Quick valid solutions from nothing, or from one that is nearly valid."""
