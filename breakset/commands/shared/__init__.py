"""What several commands share: their options, and printing."""
