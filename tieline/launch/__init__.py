"""Run a whole study on one machine: start the parties, watch them and gather the results."""
