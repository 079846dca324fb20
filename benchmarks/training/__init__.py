"""The flows that the shipped closures are trained on, and their training."""
