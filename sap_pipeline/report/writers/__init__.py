"""Blocks to files."""
