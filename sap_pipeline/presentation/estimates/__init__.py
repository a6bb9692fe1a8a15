"""Tables, figures and sentences for the estimates that many methods share."""
