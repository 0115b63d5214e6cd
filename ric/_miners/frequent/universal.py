"""Items that nearly every row of every class holds. Their combinations would fill a pool."""

import numpy as np

from ric._encoding.sample import EncodedSample
from ric._miners.task import Settings

_NEARLY_ALL = 0.9
NO_CODE = -1


def universal_codes(sample: EncodedSample, settings: Settings) -> np.ndarray:
    """For each column the code of such an item, if it has one and they are to be left out."""
    codes, sizes = np.full(len(sample.codings), NO_CODE), sample.classes.sizes
    # The smallest class rules out most items for the least work.
    labels = [label for label in np.argsort(sizes, kind="stable").tolist() if sizes[label]]
    if settings["prune"] != "significant" or len(labels) < 2:
        return codes
    needs = [(sample.class_rows(label), _NEARLY_ALL * sizes[label]) for label in labels]
    if sample.schema.sparse:
        codes[np.all([sample.count_columns(rows) >= least for rows, least in needs], axis=0)] = 1
        return codes
    for column in np.flatnonzero(sample.usable_columns).tolist():
        code = sample.count_levels(column, needs[0][0]).argmax()
        if all(sample.count_levels(column, rows)[code] >= least for rows, least in needs):
            codes[column] = code
    return codes
