"""YAML text to plain values with their lines, and its faults in the user's words."""
