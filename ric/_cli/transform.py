"""``ric transform``: write a column per pattern of a saved model for a file's rows."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa

from ric._cli.models import load_model
from ric._cli.progress import Progress
from ric._cli.readers import Readers, model_features
from ric._engine.model import Model
from ric._engine.parameters import check_dtype
from ric._files.blocks import TableFile
from ric._files.names import find_all
from ric._files.opening import open_file, read_columns
from ric._files.output import check_destination
from ric._files.sources import open_sources
from ric._files.writers import output_format, write_batches

# The output is dense and may be far wider than the input, so it has its own bound.
BATCH_CELLS = 1 << 23


def transform(options: Namespace) -> None:
    (path,) = options.files
    if options.output is not None:
        check_destination(options.output, "--output", [options.model, path], streams=True)
        output_format(options.output)
    model = load_model(options.model)
    # Rows that reach the screen, directly or through a pipe, would run into the bar.
    show_bar = options.output is not None or (sys.stdout.seekable() and not sys.stdout.isatty())
    with (
        open_sources([path]) as sources,
        closing(Progress(sources, show=show_bar)) as progress,
        open_file(sources[0], options, str(model.found.names[0])) as table,
    ):
        kept = find_all(options.keep, table.columns, table.file, "--keep")
        write_batches(_batches(model, table, kept, progress), options.output)


def _batches(
    model: Model, table: TableFile, kept: Sequence[str], progress: Progress
) -> Iterator[pa.RecordBatch]:
    others = table.columns
    if len(others) > len(model.found.names) and model.found.names[0] == 0:
        others = [name for name in others if name not in kept]
    columns = Readers(model_features(table, model, others))
    output = model.hand_out()
    names = [*kept, *output.names()]
    if both := set(kept) & set(names[len(kept) :]):
        raise ValueError(f"--keep {min(both)!r}: the model puts out a column of that name")
    # Only a product of numbers is anything but 0 or 1.
    dtype = check_dtype(
        "dtype", model.parameters["dtype"] if model.parameters["products"] else np.int8
    )
    step = max(1, BATCH_CELLS // len(names))
    wanted = list(dict.fromkeys([*columns.names, *kept]))
    is_empty = True
    for block in read_columns(table, wanted, "for the model"):
        if block.n_blank and not kept:
            warnings.warn(
                f"{table.file} has empty rows, which have no row in the output; "
                "--keep copies an identifier to join on",
                stacklevel=1,
            )
        X = columns.frame(block)
        for start in range(0, len(block), step):
            matches = output.transform(
                model.open(X.iloc[start : start + step]), dtype, model.workers
            )
            copies = [block.cells[name][start : start + step] for name in kept]
            yield pa.record_batch([*copies, *matches.toarray(order="F").T], names)
            is_empty = False
        progress.update()
    if is_empty:
        no_rows = np.empty((len(names) - len(kept), 0), dtype)
        yield pa.record_batch([*(pa.array([], pa.string()) for _ in kept), *no_rows], names)
