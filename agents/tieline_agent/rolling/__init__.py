"""A site at any moment: its measurements, its forecasts and the state that a plan starts from."""
