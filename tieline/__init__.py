"""Schedule neighbouring microgrids together, sharing only prices and quantities."""
