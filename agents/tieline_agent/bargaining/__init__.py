"""A request in, a reply out, within the owner's limits on disclosure. No I/O."""
