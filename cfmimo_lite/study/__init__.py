"""Experiments on many networks: sweeps, metrics, the paper's claims, and plots."""
