"""Watch the chains' estimates settle, and see how much of the true top each kind of list finds."""

import numpy as np

import ric

rng = np.random.default_rng(0)
y = rng.integers(2, size=20_000)
causes = rng.random((20_000, 6)) < rng.uniform(0.3, 0.9, (2, 6))[y]
# As in real tables, columns go together: each cause is measured three times, with a little noise.
X = (np.repeat(causes, 3, axis=1) ^ (rng.random((20_000, 18)) < 0.01)).astype(int)

study = ric.convergence(
    ric.RandomIntersectionChains(random_state=0),
    X,
    y,
    n_chains=[100, 300, 1000, 3000, 10_000],
    n_repeats=3,
    candidates=["tails", "all"],
)
means = study.drop(columns="repeat").groupby(["candidates", "n_chains"]).mean()
print(means.round(4).to_string())

try:
    ric.plot.convergence(study)[0].figure.savefig("convergence.png", dpi=120)
    print("\nDrawn in convergence.png")
except ImportError as error:
    print(f"\nNo picture, since {error}")
