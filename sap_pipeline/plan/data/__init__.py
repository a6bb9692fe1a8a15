"""The `data` and `checks` sections."""
