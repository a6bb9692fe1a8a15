"""From a fit to rows of the estimates table: contrasts, pooling and hypotheses."""
