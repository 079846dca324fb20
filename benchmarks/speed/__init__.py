"""Speed and memory, against PyTorch, JAX and SPARTA."""
