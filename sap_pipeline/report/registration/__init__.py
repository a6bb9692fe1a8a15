"""The plan as prose, before any data exist: the document that a trial unit signs and registers."""
