"""What `PatternStream`, `PatternCounter` and `ChainSet.update` promise."""
