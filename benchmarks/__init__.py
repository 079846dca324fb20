"""Measurements of speed, memory and accuracy. Run ``make bench`` in the repository's root."""
