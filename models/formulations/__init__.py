"""The integer models. Each is written once, for every back end."""
