"""The `ric` command: its flags, its commands and what they print."""
