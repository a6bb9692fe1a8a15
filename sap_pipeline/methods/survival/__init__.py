"""Analyses of a time to an event: curves, and regression on the hazard."""
