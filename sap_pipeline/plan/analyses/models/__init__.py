"""The keys that several methods have in common, by family of model."""
