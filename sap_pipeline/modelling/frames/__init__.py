"""From a formula and a trial to the arrays of a regression."""
