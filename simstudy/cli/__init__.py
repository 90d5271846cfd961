"""The ``simstudy`` command. Results go to standard output, all else to standard error."""

import argparse
import contextlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

from simstudy._version import __version__
from simstudy.cli import hydra_flags, jobs, results, start_up, studies, test
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.terminal import is_closed_pipe, set_up_output


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Its exit status is 0 when done, 2 for bad input, and otherwise 1."""
    if argv is None:  # the command has this process to itself
        start_up.collect_garbage_rarely()
    set_up_output()
    try:
        words, show_config = hydra_flags.translated(sys.argv[1:] if argv is None else argv)
    except InputError as error:
        print(f"simstudy: error: {error}", file=sys.stderr)
        return 2
    args = _arguments(words)
    if show_config:
        args.handler = studies.show_config
    logger = logging.getLogger("simstudy")
    logger.handlers = [logging.StreamHandler()]
    logger.setLevel(logging.INFO)
    # A shell starts background jobs deaf to SIGINT. SIGBREAK is Windows' Ctrl-Break.
    for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)):
        signal.signal(number, signal.default_int_handler)
    try:
        only_reads = args.command in ("status", "export", "report", "merge")
        with start_up.without_dask() if only_reads else contextlib.nullcontext():
            args.handler(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        again = "the command" + " without --recompute" * bool(getattr(args, "recompute", None))
        resumes = args.command in ("run", "solve")
        hint = f" Finished work is saved: repeat {again} to go on." * resumes
        print(f"\nStopped.{hint}", file=sys.stderr)
        return 1
    except (SimstudyError, OSError, MemoryError) as error:
        if is_closed_pipe(error):  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        print(f"simstudy: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="simstudy", description="Monte Carlo studies of tests and estimators."
    )
    parser.add_argument("--version", action="version", version=f"simstudy {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (studies, results, jobs, test):
        module.add_commands(commands)
    # argparse takes key=value words only up to the first option; the rest come back here.
    args, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(args, "overrides") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        args.overrides = [*args.overrides, *rest]
    return args
