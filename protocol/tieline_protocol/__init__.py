"""What every party may know: the cluster file, the time grid and the messages."""
