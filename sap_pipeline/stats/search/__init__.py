"""Finding minima and roots."""
