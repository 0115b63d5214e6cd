"""Gradient boosting (Friedman, 2001) of patterns, with stepwise selection and a full refit.

`miner` is the way in, `rounds` holds the loop, and the other modules are its steps.
"""
