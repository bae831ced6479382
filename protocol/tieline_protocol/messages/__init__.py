"""What crosses the wire, and its codec."""
