"""Risks of a binary outcome and their comparisons: from 2 x 2 tables, and standardised over a logistic model."""
