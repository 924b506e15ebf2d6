"""The solver of plain networks, which covers each piece with the fewest trees."""
