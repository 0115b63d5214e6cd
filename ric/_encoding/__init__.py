"""The sampled values as integer codes: vocabularies, bins and main effects."""
