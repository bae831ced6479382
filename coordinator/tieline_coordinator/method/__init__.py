"""Replies in, requests out. No I/O."""
