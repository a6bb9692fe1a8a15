"""Whole plans with data, drawn at random and held to rules that need no reference values."""
