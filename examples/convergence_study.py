"""Watch the chains' estimates settle as their number rises from 100 to 15,000."""

import numpy as np

import ric

rng = np.random.default_rng(0)
y = rng.integers(2, size=20_000)
X = (rng.random((20_000, 16)) < rng.uniform(0.2, 0.9, (2, 16))[y]).astype(int)

estimator = ric.RandomIntersectionChains(random_state=0)
study = ric.convergence(estimator, X, y, n_chains=[100, 300, 1000, 3000, 7500, 15_000], n_repeats=3)
print(study.drop(columns="repeat").groupby("n_chains").mean().round(4).to_string())

try:
    ric.plot.convergence(study)[0].figure.savefig("convergence.png", dpi=120)
    print("\nDrawn in convergence.png")
except ImportError as error:
    print(f"\nNo picture, since {error}")
