"""Agreement between raters, and the reliability of scales."""
