"""Many flows over bodies, solved on all cores into one table."""
