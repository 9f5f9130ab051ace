"""From the text in a column to numbers and times."""
