"""Rules that shrink a problem and keep its optimum, and the pieces and components that they leave."""
