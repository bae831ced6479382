"""The public file: horizon, outages, lines, time grid and digest."""
