"""A whole cluster running live on one machine, with simulated devices."""
