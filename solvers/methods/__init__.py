"""Running a method: its name and options, its limits, and checking its evidence."""
