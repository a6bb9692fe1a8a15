"""`sap simulate`: sketch each column, draw it until the plan's conditions hold, and write the files."""
