"""The objectives, optimisers, the gradient check and the fit report."""
