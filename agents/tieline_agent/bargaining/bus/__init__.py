"""The bargaining of a member that is on a bus, or that tie lines join to one."""
