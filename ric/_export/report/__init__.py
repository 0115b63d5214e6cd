"""One HTML page about a model, for a reader who has never heard of the method."""
