"""The server, admission, the journal and deadlines."""
