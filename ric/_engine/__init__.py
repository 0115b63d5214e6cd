"""Models, streams and counters, as values: a step returns the next and changes nothing."""
