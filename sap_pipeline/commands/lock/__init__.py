"""`sap lock`."""
