"""Spreadsheets: a reader for each format gives a `Grid`, and `workbook` makes it a `Sheet`."""
