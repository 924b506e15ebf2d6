"""A module for each file format, or a folder where it takes several."""
