"""A progress bar over the bytes of the input, shown only on a terminal."""

import shutil
import sys
from collections.abc import Sequence

from tqdm import tqdm

from ric._files.sources import Source


class Progress:
    def __init__(self, sources: Sequence[Source], *, show: bool = True) -> None:
        self._sources = sources
        sizes = [source.size for source in sources if source.size is not None]
        self._bar = tqdm(
            desc="Reading",
            total=sum(sizes) if len(sizes) == len(sources) else None,
            unit="B",
            unit_scale=True,
            # With room for the terminal's ^C, which would wrap and strand the bar.
            ncols=min(80, shutil.get_terminal_size().columns) - 3,
            leave=False,
            disable=not (show and sys.stderr and sys.stderr.isatty()),
        )

    def update(self) -> None:
        if not self._bar.disable:
            self._bar.update(sum(s.position for s in self._sources) - self._bar.n)

    def start_again(self) -> None:
        self._bar.set_description_str("Reading again", refresh=False)
        self._bar.reset()

    def announce(self, step: str) -> None:
        """Put the name of a step of unknown length in the bar's place."""
        self._bar.bar_format = step
        self._bar.refresh()

    def close(self) -> None:
        self._bar.close()
