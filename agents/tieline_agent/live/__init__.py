"""The agent that stays up, and always holds a plan that the site can follow."""
