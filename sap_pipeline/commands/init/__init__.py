"""`sap init`."""
