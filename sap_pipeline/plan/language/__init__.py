"""The two small languages of a plan: expressions and formulas. Neither is ever executed."""
