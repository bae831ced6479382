"""The link to the coordinator, the checkpoint and the transcript."""
