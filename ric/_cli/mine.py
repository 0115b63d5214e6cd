"""`ric explain` and `ric mine`: fit a model on files, save it if asked, and print its patterns."""

from argparse import Namespace
from contextlib import closing
from typing import Any

from ric._cli.arguments import UsageError
from ric._cli.models import in_terms_of_flags
from ric._cli.printing import print_patterns
from ric._cli.progress import Progress
from ric._cli.training import Training
from ric._files.names import listing, match
from ric._files.output import check_destination
from ric._files.sources import open_sources


def mine(options: Namespace) -> None:
    if options.save is not None:
        check_destination(options.save, "--save", options.files, streams=False)
    with open_sources(options.files) as sources, closing(Progress(sources)) as progress:
        training = Training(sources, options, progress)
        training.run()
        progress.announce("Finding patterns...")
        model = training.model
        with in_terms_of_flags():
            patterns = model.patterns_
        if options.label is not None:
            patterns = patterns[
                patterns["label"] == _find_label(options.label, model.classes_.tolist())
            ]
        if options.save is not None:
            model.save(options.save)
    target = training.columns.target
    print_patterns(model, patterns, target.name if target else None, options)


def _find_label(text: str, labels: list[Any]) -> Any:
    spellings = {str(label): label for label in labels}
    if (
        found := match(text, list(spellings)) or match(text.removesuffix(".0"), list(spellings))
    ) is None:
        raise UsageError(
            f"--class {text!r} is none of the target's classes, {listing(list(spellings))}"
        )
    return spellings[found]
