"""The `imputations` section."""
