"""Decide which columns of a file go to the model, and by which reader."""

import warnings
from argparse import Namespace
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ric._cli.arguments import UsageError
from ric._cli.roles import for_pandas, role_readers
from ric._engine.model import Model
from ric._files.blocks import Block, TableFile
from ric._files.cells import Kind
from ric._files.fitted import MeasuredReader, Reader, fitted_reader
from ric._files.inferred import InferredReader
from ric._files.names import find, find_all, listing, match, split
from ric._table.roles import ROLES


@dataclass(frozen=True)
class Readers:
    features: Mapping[Hashable, Reader]  # By the model's name for each, in its order.
    target: Reader | None = None
    more: Mapping[str, Reader] = field(default_factory=dict)  # By the role's name.
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()

    @property
    def readers(self) -> list[Reader]:
        return [
            *self.features.values(),
            *([self.target] if self.target else []),
            *self.more.values(),
        ]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(reader.name for reader in self.readers))

    def frame(self, block: Block) -> pd.DataFrame:
        arrays = {key: for_pandas(reader.read(block)) for key, reader in self.features.items()}
        return pd.DataFrame(arrays, copy=False)


def new_readers(table: TableFile, options: Namespace) -> Readers:
    """Follow the flags, and leave the rest to inference."""
    target, dropped, categorical, numeric = _flagged(table, options)
    more = role_readers(table, options, target, categorical)
    dropped |= {reader.name for reader in more.values()}
    names = [name for name in table.columns if name != target and name not in dropped]
    if not names:
        raise ValueError(
            f"{table.file} has no column left to find patterns in; "
            f"its columns are {listing(table.columns)}"
        )

    def reader(name: str) -> Reader:
        if name in numeric:
            return MeasuredReader(name, Kind.NUMBER, "--numeric reads it as")
        if name == target and options.target_type == "continuous":
            return MeasuredReader(name, Kind.NUMBER, "a continuous target holds")
        return InferredReader(name, Kind.TEXT if name in categorical else None)

    return Readers(
        {name: reader(name) for name in names},
        None if target is None else reader(target),
        more,
        [name for name in names if name in categorical],
        [name for name in names if name in numeric],
    )


def resumed_readers(table: TableFile, options: Namespace, model: Model) -> Readers:
    """Follow the model. The flags may repeat what it does, but not change it."""
    target, dropped, categorical, numeric = _flagged(table, options)
    more = role_readers(table, options, target, categorical)
    flags = dict.fromkeys(dropped, "--drop")
    flags |= {reader.name: f"--{ROLES[role].flag}" for role, reader in more.items()}
    others = [name for name in table.columns if name != target and name not in flags]
    for key in model.columns().index:
        name = match(str(key), table.columns)
        if name is not None and name not in others:
            flag = "--target" if name == target else flags[name]
            raise UsageError(f"{flag} names {name!r}, which is one of the saved model's features")
    features = model_features(table, model, others)
    for reader, kind in zip(features.values(), model.columns()["kind"], strict=True):
        wanted = "categorical" if reader.name in categorical else kind
        if kind != ("numeric" if reader.name in numeric else wanted):
            raise UsageError(
                f"the model reads {reader.name!r} as {kind}, which --resume cannot change"
            )
    columns = Readers(features, None if target is None else _resumed_target(target, model), more)
    note_extra_columns(table, [*columns.names, *dropped], "the model")
    return columns


def model_features(table: TableFile, model: Model, names: Sequence[str]) -> dict[Hashable, Reader]:
    """Find the model's columns among `names`: by name, or by position if it has none."""
    columns = model.columns()
    keys = list(columns.index)
    if keys == list(range(len(keys))) and not all(str(key) in names for key in keys):
        if len(names) != len(keys):
            raise ValueError(
                f"the model was fitted on {len(keys)} columns without names, so it takes "
                f"them by position, but {table.file} has {len(names)}"
            )
        found = list(names)
    else:
        present = set(names)
        found = [
            key if key in present else find(str(key), names, table.file, "for the model")
            for key in keys
        ]
    listed = model.parameters["categorical_features"]
    as_text = set() if isinstance(listed, str) or listed is None else set(listed)
    features: dict[Hashable, Reader] = {}
    for key, name, kind, levels in zip(
        keys, found, columns["kind"], columns["levels"], strict=True
    ):
        features[key] = fitted_reader(
            name, levels, numeric=kind == "numeric", plain_only=_is_old(model)
        )
        if isinstance(features[key], InferredReader) and key in as_text:
            features[key] = InferredReader(name, Kind.TEXT)
    return features


def note_extra_columns(table: TableFile, known: Sequence[str], owner: str) -> None:
    matched = {match(name, table.columns) for name in set(known) - set(table.columns)}
    matched.update(known)
    if extra := [name for name in table.columns if name not in matched]:
        warnings.warn(
            f"{table.file}: left out {listing(extra)}, which {owner} does not have",
            stacklevel=1,
        )


def _resumed_target(name: str, model: Model) -> Reader:
    reservoir = model.reservoir
    if reservoir.target_kind == "continuous":
        return MeasuredReader(name, Kind.NUMBER, "the model reads it as")
    classes = [label[1] if reservoir.has_cohorts else label for label in reservoir.totals.labels]
    return fitted_reader(name, classes, numeric=False, plain_only=_is_old(model))


def _is_old(model: Model) -> bool:
    return model.reservoir.schema.is_format_1


def _flagged(
    table: TableFile, options: Namespace
) -> tuple[str | None, set[str], set[str], set[str]]:
    """Return the target, and the columns to drop, to read as text and as numbers."""
    names, file = table.columns, table.file
    target = None if options.target is None else find(options.target, names, file, "for --target")
    dropped = set(find_all(options.drop, names, file, "--drop"))
    numeric = set(find_all(options.numeric, names, file, "--numeric"))
    listed = split(options.categorical, names)
    everything = "all" in listed and "all" not in names
    listed = [name for name in listed if not (everything and name == "all")]
    categorical = set(find_all(listed, names, file, "--categorical"))
    if target in dropped:
        raise UsageError(f"{target!r} is named by both --target and --drop")
    if both := categorical & numeric:
        raise UsageError(f"{min(both)!r} is named by both --categorical and --numeric")
    if everything:
        categorical |= set(names) - numeric - {target}
    return target, dropped, categorical, numeric
