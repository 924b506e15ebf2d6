"""A module for each command, whose function `command` parses and prints."""
