"""Stress and heat flux from the local state and its gradients, with derivatives."""
