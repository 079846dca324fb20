"""Whether a closure's steady shock is well-posed, and stable to small disturbances."""
