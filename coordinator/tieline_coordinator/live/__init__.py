"""The coordinator that stays up, and calls a plan for every step."""
