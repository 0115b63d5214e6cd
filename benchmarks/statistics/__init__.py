"""Whether p-values and intervals mean what they say, and whether anything obvious is missed."""
