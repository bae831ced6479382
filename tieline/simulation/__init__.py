"""Simulated devices, for backtests and for trying a live cluster on one machine."""
