"""Watching a stream's listed patterns closely, with the detector of `_changes`."""
