"""Find where adverts get clicked, in a table and then in a stream, and write a report."""

import tempfile
from pathlib import Path

import ric

SHOWN = ["pattern", "confidence", "confidence_low", "confidence_high"]

X, y = ric.datasets.clicks(50_000)
finder = ric.SubgroupFinder(random_state=0).fit(X, y)
print(f"Of {len(y):,} adverts, {y.mean():.1%} were clicked. The rate is far higher here:\n")
print(finder.patterns_[SHOWN].round(3).to_string(index=False))

stream = ric.PatternStream(ric.SubgroupFinder(random_state=0))
for day in range(6):
    stream.partial_fit(*ric.datasets.clicks(20_000, seed=day))
print(f"\nAfter a stream of {stream.n_samples_seen_:,} rows, the intervals are narrower:\n")
print(stream.patterns_[SHOWN].round(3).to_string(index=False))

page = Path(tempfile.mkdtemp(prefix="ric-")) / "clicks.html"
ric.report(finder, page, target="click")
print(f"\nA report to open in a browser: {page.as_uri()}")
