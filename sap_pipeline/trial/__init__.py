"""From tables to a `Trial`, and scoring."""
