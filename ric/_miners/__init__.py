"""Choosing patterns. Each miner is a function from an encoded sample to a `PatternSet`."""
