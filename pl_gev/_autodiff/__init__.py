"""Bridges to autograd, JAX and PyTorch."""
