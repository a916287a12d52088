"""What the text in a column means: dates and numbers."""
