"""The negotiation of a district: the members that a bus connects, and those joined to them."""
