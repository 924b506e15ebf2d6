"""Work on sets: alternatives, preferences and switching."""
