"""The columns of a design matrix, and what they can estimate."""
