"""What an agent writes for its owner."""
