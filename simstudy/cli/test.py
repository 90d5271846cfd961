"""``simstudy test``: the toolbox on a user's own series."""

import argparse
import contextlib
import json
import logging
import sys
from pathlib import Path
from typing import Any

from simstudy.api.series import test
from simstudy.core.errors import InputError
from simstudy.series import text

log = logging.getLogger(__name__)

_METHODS = "adf, pp, kpss, dfgls, ers, ngperron, prepivoted, balc, garch or sequential"


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "test",
        help="test your own series for a unit root",
        description="Test one series for a unit root. By default, a table of the main tests.",
        epilog="`simstudy list METHOD` shows a method's options.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, plain columns or xlsx; - for standard input")
    add(
        "overrides",
        nargs="*",
        default=[],
        metavar="key=value",
        help="other options of the method, such as statistic=phi3 max_lag=8 draws=9999",
    )
    add("--column", metavar="C", help="the column's name, or its position from 1")
    add("--sheet", metavar="S", help="the worksheet, if several hold numbers")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    add("--method", default="overview", metavar="M", help=_METHODS)
    add(
        "--trend",
        choices=["n", "c", "ct", "all"],
        help="no terms, a constant (the default), a constant and a trend, or each in turn",
    )
    add(
        "--lags",
        metavar="K|RULE",
        help="a number, aic, bic, maic, maic_gls, gts, balc, schwert4, schwert12, tseries, atsa, "
        "a power such as n^0.25, or auto (pp and kpss)",
    )
    add(
        "--inference",
        choices=["asymptotic", "simulated", "prepivoted"],
        help="where p-values come from (default: asymptotic)",
    )
    add("--level", type=float, metavar="P", help="the significance level (default: 0.05)")
    add("--seed", type=int, metavar="N", help="fixes all draws (default: 2024)")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="IMAGE",
        help="save a figure as .png, .pdf or .svg (default: the file's name with -test.png)",
    )
    parser.set_defaults(handler=_test)


def _test(args: argparse.Namespace) -> None:
    from simstudy.series.reading import read_series

    options, image = _options(args), _image(args)
    series = read_series(args.file, args.column, decimal=args.decimal, sheet=args.sheet)
    for note in series.notes:  # first, since they may explain an error
        log.warning("Note: %s", note)
    with _announcing_compilation():
        result = test(series, **options)
    for note in result.notes[len(series.notes) :]:
        log.warning("Note: %s", note)
    shown = json.dumps(result.to_dict(), indent=2) if args.json else text.report(result)
    encoding = sys.stdout.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding))
    if image:
        result.plot(image)
        log.info("The figure is in %s", image)


def _announcing_compilation() -> Any:
    """The first test after installing compiles the kernels, which would look like a hang."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                log.info("Compiling. This can take a minute, and is kept for the next time.")
            self.said = True

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Announcer())


def _options(args: argparse.Namespace) -> dict[str, Any]:
    flags = ("method", "trend", "lags", "inference", "level", "seed")
    options = {flag: _value(str(v)) for flag in flags if (v := getattr(args, flag)) is not None}
    for word in args.overrides:
        key, equals, value = word.partition("=")
        if not equals or key == "series":
            raise InputError(f"{word!r} is not an option such as max_lag=8. Give one FILE only")
        options[key] = _value(value)
    return options


def _value(word: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word.lower())


def _image(args: argparse.Namespace) -> Path | None:
    if args.plot is None:
        return None
    from simstudy.series.figure import check_path

    stem = "series" if args.file == "-" else Path(args.file).stem
    image = Path(args.plot or f"{stem}-test.png")
    check_path(image)
    return image
