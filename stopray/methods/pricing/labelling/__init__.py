"""The kernels that price routes, fix arcs and list routes."""
