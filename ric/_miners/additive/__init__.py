"""A generalised additive model (Hastie and Tibshirani, 1986) with boosted patterns beside it.

`miner` is the way in. `features` spells out the columns, and `solver` fits them.
"""
