"""Health, alerts and metrics of a long-running party, and the HTTP server that shows them."""
