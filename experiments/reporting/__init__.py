"""Tables, plots and pages from the stored runs."""
