"""ChainSet by itself, on a source that drifts: an estimate for all rows seen that closes in.

`update` lets each batch count by its rows. `add_chains` pools every chain's trials, which is right
only while the source holds still: a batch in which a pattern is common supplies more of them.
"""

import numpy as np

import ric

N_ROWS, PATTERN = 50_000, {0: 1, 1: 1}

rng = np.random.default_rng(0)
updated, pooled = (ric.ChainSet(n_features=12, seed=0) for _ in range(2))
frequencies = []

print("chains  this batch  all rows  update (error)  add_chains")
for chance in np.linspace(0.97, 0.25, 8):  # The pattern fades.
    X = rng.random((N_ROWS, 12)) < [chance, chance, *[0.8] * 10]
    updated.update(X, 500)
    pooled.add_chains(X, 500)
    frequencies.append(X[:, :2].all(axis=1).mean())
    print(
        f"{len(updated):6}  {frequencies[-1]:10.3f}  {np.mean(frequencies):8.3f}"
        f"  {updated.frequency(PATTERN):6.3f} ({updated.standard_error(PATTERN):.3f})"
        f"  {pooled.frequency(PATTERN):10.3f}"
    )
