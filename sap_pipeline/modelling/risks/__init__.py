"""What the methods for a binary outcome share: risks as marginal values, score limits and numbers needed to treat."""
