"""A generalised additive model (Hastie and Tibshirani, 1986) with boosted patterns beside it.

`miner` is the way in. `effects` spells out the columns, and `lists` chooses the patterns.
"""
