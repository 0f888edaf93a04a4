"""Clients of the remote services. When to call them is decided in `analysis.remote`."""
