"""The document's sections, and the writers that turn them into files."""
