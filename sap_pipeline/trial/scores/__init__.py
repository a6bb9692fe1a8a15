"""A module for each of an outcome's recipes, named for its key."""
