"""The `power` section."""
