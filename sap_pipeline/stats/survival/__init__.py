"""Times to an event, with right censoring and competing events."""
