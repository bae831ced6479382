"""What stays on one owner's site: its files, its model, its solver and its results."""
