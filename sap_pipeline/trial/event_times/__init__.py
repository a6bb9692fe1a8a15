"""Times to an event: how they are scored, checked, and changed by an estimand."""
