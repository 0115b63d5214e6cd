"""Saved models: one file, with a version and a checksum, and no code inside."""
