"""The commands: their options, what they do, and their text, JSON and CSV."""
