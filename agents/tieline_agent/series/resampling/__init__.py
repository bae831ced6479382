"""From rows in time to one value per step."""
