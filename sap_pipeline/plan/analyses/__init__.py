"""What the analyses of all methods share, and the imputations that serve them."""
