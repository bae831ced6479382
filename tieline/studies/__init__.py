"""Load, build and vary a study's files."""
