"""`sap power`: simulation of the plan's own analysis, and closed forms."""
