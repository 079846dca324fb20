"""Profile and closure files, and the bundled data."""
