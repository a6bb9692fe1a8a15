"""Rules that span sections."""
