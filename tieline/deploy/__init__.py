"""Write the files that run a study in containers, on one host or on a host per party."""
