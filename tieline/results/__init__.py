"""The reader of saved results, for the Python interface, reports and playbooks."""
