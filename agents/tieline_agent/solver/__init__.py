"""The compiled model, and HiGHS driven directly on it."""
