"""What is counted and described before any analysis."""
