"""What the text of a cell or a header means: a number, a date, a unit or a status."""
