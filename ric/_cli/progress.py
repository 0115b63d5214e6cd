"""A progress bar over the bytes of the input, shown only on a terminal."""

import shutil
import sys
from collections.abc import Sequence
from typing import Any

from ric._files.sources import Source


class Progress:
    def __init__(self, sources: Sequence[Source], *, show: bool = True) -> None:
        self._sources = sources
        self._bar = _new_bar(sources) if show and sys.stderr and sys.stderr.isatty() else None

    def update(self) -> None:
        if self._bar is not None:
            self._bar.update(sum(source.position for source in self._sources) - self._bar.n)

    def start_again(self) -> None:
        if self._bar is not None:
            self._bar.set_description_str("Reading again", refresh=False)
            self._bar.reset()

    def announce(self, step: str) -> None:
        """Put the name of a step of unknown length in the bar's place."""
        if self._bar is not None:
            self._bar.bar_format = step
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _new_bar(sources: Sequence[Source]) -> Any:
    from tqdm import tqdm  # Only a terminal waits for it.

    sizes = [source.size for source in sources if source.size is not None]
    return tqdm(
        desc="Reading",
        total=sum(sizes) if len(sizes) == len(sources) else None,
        unit="B",
        unit_scale=True,
        # With room for the terminal's ^C, which would wrap and strand the bar.
        ncols=min(80, shutil.get_terminal_size().columns) - 3,
        leave=False,
    )
