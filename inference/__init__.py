"""From data and a family to answers."""
