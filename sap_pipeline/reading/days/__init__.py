"""Tables with a row for each day."""
