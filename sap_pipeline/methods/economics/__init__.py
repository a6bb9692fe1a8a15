"""Economic evaluation: cost-effectiveness and budget impact."""
