"""Join tables into a `Trial`: who is in it, and where each row belongs."""
