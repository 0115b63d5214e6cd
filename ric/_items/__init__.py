"""Maps the values in the sample to integer codes: vocabularies, rare values, numeric bins."""
