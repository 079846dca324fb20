"""Speed, memory and accuracy, measured. Run from the repository's root: ``make bench``."""
