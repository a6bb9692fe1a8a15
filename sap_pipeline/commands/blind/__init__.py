"""`sap run --blind`."""
