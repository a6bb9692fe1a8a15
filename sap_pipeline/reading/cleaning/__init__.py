"""From a `Sheet` to a `Table`: headers, labels, numbers, dates and missing values."""
