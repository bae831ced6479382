"""Sockets, keys, addresses and rate limits."""
