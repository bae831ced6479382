"""From YAML to checked models: units, limits and error texts."""
