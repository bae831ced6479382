"""A folder for each kind of device: `keys.py` for the file, and `rules.py` for the model."""
