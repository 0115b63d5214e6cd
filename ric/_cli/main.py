"""Run a command, and turn whatever stops it into one line and an exit status."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ric._cli.arguments import UsageError, parse_arguments
from ric._files.safe_text import for_terminal

# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def run_process() -> int:
    """`main`, for a process that does nothing else."""
    # The libraries make many objects that last, and the collector would search them for nothing.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``ric`` and return its exit status."""
    notes: list[warnings.WarningMessage] = []
    try:
        # Notes wait for the result, so that a failure is one line and nothing else.
        with warnings.catch_warnings(record=True) as notes, _exit_on_terminate():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            _run(list(sys.argv[1:] if arguments is None else arguments), notes)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _say("error", place + (error.strerror or str(error)))
        _discard_output()
        return 1
    except MemoryError:
        _say("error", "out of memory; lower --sample-size or --drop some columns")
        return 1
    except (ValueError, TypeError) as error:
        # A missing header is the likely cause of whatever went wrong after it.
        hints = [str(note.message) for note in notes if "--no-header" in str(note.message)]
        _say("error", str(error) + "".join(f" ({hint})" for hint in hints[:1]))
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _run(arguments: list[str], warned: list[warnings.WarningMessage]) -> None:
    options = parse_arguments(arguments)
    if sys.stdout is None:
        raise ValueError("standard output is closed")
    # Imported only now, because pandas takes half a second to load.
    from ric._cli.notes import notes_of

    if options.command == "transform":
        from ric._cli.transform import transform

        transform(options)
        for note in notes_of(warned):
            _say("note", note)
    else:
        from ric._cli.mine import mine
        from ric._cli.printing import write_out

        notes, result = mine(options, warned)
        for note in notes:
            _say("note", note)
        write_out(result, options.format)


def _say(level: str, message: str) -> None:
    line = for_terminal(" ".join(message.splitlines()))
    if sys.stderr is not None:
        print(f"ric: {level}: {line}", file=sys.stderr)


def _discard_output() -> None:
    """Keep Python from failing a second time when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _exit_on_terminate() -> Iterator[None]:
    """Let `kill` unwind the stack, so that temporary files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
