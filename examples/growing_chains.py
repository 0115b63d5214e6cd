"""ChainSet by itself: more and longer chains from each batch, and an estimate that closes in.

Drawing from each batch in turn is right only while the stream does not drift. The estimators
draw from a sample of the whole stream instead.
"""

import numpy as np

import ric

rng = np.random.default_rng(0)
chances = np.linspace(0.95, 0.6, 12)
pattern, truth = {0: 1, 1: 1, 2: 1}, chances[:3].prod()

chains = ric.ChainSet(n_features=12, max_length=1, early_stop=False, seed=0)
print(f"The true frequency of {pattern} is {truth:.4f}.\n")
print("chains  length  estimate  standard error")
for batch in range(8):
    X = (rng.random((100_000, 12)) < chances).astype(np.uint8)
    chains.extend(X, max_length=2 * (batch + 1))
    chains.add_chains(X, 25 * 2**batch)
    estimate, error = chains.frequency(pattern), chains.standard_error(pattern)
    print(f"{len(chains):6}  {chains.max_length:6}  {estimate:8.4f}  {error:14.4f}")
