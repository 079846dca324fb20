"""Accuracy and robustness, against DSMC, exact solutions and published results."""
