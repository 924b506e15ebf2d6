"""Methods for relay settings as studies and comparisons run them: built in, a function, or a program."""
