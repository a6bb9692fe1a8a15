"""Where in the files the values of each column are, and what those places say about them."""
