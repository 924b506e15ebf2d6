"""The runs that a study has made."""
