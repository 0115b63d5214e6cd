"""The share of the log-loss gap to LightGBM that boosted patterns close.

python -m benchmarks.lift [N_PATTERNS ...]
"""

import sys
import warnings

import ric
from benchmarks.common import hardware, report
from benchmarks.lift_measure import POSITIVE_CLASSES, Split, load_task


def measure(split: Split, sizes: list[int], seed: int) -> dict[str, float]:
    row = {"base loss": split.base_loss, "LightGBM loss": split.lightgbm_loss}
    for size in sizes:
        model = ric.BoostedIntersectionChains(n_patterns=size, random_state=seed).fit(*split.train)
        row[f"{size} patterns"] = split.share_closed(split.linear_loss(model.transform(split.X)))
    return row | {f"kept of {sizes[-1]}": len(model.patterns_)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sizes = [int(size) for size in sys.argv[1:]] or [10, 30, 100]
    print(hardware(), end="\n\n")
    rows = []
    for name in POSITIVE_CLASSES:
        rows.append({"data": name, **measure(Split.of(*load_task(name), 0), sizes, 0)})
    report(rows)
