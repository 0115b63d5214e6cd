"""Alarms for changes that exceed a stream's usual variation."""
