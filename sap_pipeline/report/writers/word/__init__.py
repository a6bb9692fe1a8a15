"""A publication as a Word document."""
