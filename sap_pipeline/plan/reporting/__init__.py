"""The `report` and `document` sections."""
