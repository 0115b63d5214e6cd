"""Subgroup discovery (Wrobel, 1997): short descriptions of where a target is unusually high.

`miner` is the way in. Each list is built by `covering`, from the offers of `proposals`.
"""
