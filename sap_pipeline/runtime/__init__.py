"""What any layer may use: workers, progress, random streams and the bundled files."""
