"""Bundled DSMC profiles and trained closures. Each file records how it was made."""
