"""From a state's reservoir to its patterns. A step that was taken before is not taken again."""

from ric._encoding.encoder import encode
from ric._encoding.keeping import Kept
from ric._encoding.sample import EncodedSample
from ric._engine.method import pattern_columns
from ric._engine.state import State
from ric._miners.frequent.chains import draw_by_class, needs_chains
from ric._miners.task import Task
from ric._patterns.matching import items_by_column
from ric._patterns.output import Output
from ric._patterns.pattern_set import PatternSet
from ric._patterns.products import with_product_ranges
from ric._threads import Workers


def update(state: State, workers: Workers, incumbents: PatternSet | None = None) -> Output:
    """In a stream, the search starts from the patterns in place."""
    if state.result.output is None:
        sample = encoded(state, workers, incumbents)
        task = with_chains(state, workers) if needs_chains(state.settings) else state.task(workers)
        found = state.method.mine(sample, task._replace(incumbents=incumbents))
        if state.settings.get("products") == "clipped":
            found = with_product_ranges(sample, found)
        state.result.output = state.method.lay_out(found, state.settings, state.earlier_slots)
    return state.result.output


def encoded(state: State, workers: Workers, incumbents: PatternSet | None = None) -> EncodedSample:
    if state.result.sample is None:
        reservoir = state.compacted(workers)
        sizes = state.settings["n_bins"], state.settings["min_count"]
        kept = None
        if incumbents is not None:
            kept = Kept(incumbents.codings, items_by_column(incumbents.patterns), incumbents.split)
        # Only a transformer has the choice of target: a predictor's class says what it is.
        choices = ["weight_type", *["target_type"] * (state.method.lay_out is pattern_columns)]
        guessed = [name for name in choices if state.settings.get(name) == "auto"]
        encoding = state.method.encoding
        state.result.sample = encode(reservoir, encoding, *sizes, workers, kept, guessed)
    return state.result.sample


def with_chains(state: State, workers: Workers) -> Task:
    if state.result.chains is None:
        state.result.chains = draw_by_class(encoded(state, workers), state.task(workers))
    return state.task(workers)
