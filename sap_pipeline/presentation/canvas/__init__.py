"""Matplotlib, with the steps that take most of a report's time done more cheaply. Import it only to draw."""
