"""Files that are written whole, records and journals."""
