"""Make the README's picture: `python docs/picture.py`. It needs Chromium and the `plot` extra."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import ric

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        page, screenshot = Path(folder) / "report.html", Path(folder) / "report.png"
        finder = ric.SubgroupFinder(random_state=0).fit(*ric.datasets.clicks(50_000))
        ric.report(finder, page)
        flags = ["--headless", "--no-sandbox", "--disable-background-networking"]
        flags += ["--hide-scrollbars", "--window-size=880,900", f"--user-data-dir={folder}/profile"]
        subprocess.run(
            ["chromium", *flags, f"--screenshot={screenshot}", page.as_uri()], check=True
        )
        top = Image.open(screenshot).convert("RGB").crop((0, 0, 880, 686))
        top.quantize(64, Image.Quantize.FASTOCTREE).save(
            Path(__file__).with_name("report.png"), optimize=True
        )
