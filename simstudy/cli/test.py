"""``simstudy test``: the toolbox on a user's own series."""

import argparse
import contextlib
import json
import logging
import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.paths import user_path

log = logging.getLogger(__name__)

_METHODS = (
    "adf, pp, kpss, dfgls, ers, ngperron, prepivoted, balc, garch, union, zivot_andrews, "
    "lee_strazicich, bubble, hegy, variance_ratio, "
    "engle_granger, phillips_ouliaris, johansen, panel, "
    "sequential, order for the order of integration, or FILE.py:CLASS "
    "(default: overview; for many series, adf)"
)


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "test",
        help="test your own series for a unit root",
        description="Test one series, or each of many, for a unit root. "
        "By default, a table of the main tests.",
        epilog="`simstudy list METHOD` shows a method's options.",
    )
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="CSV, text, xlsx, xls, Stata or Parquet, also in a zip or gz; - for standard input",
    )
    add(
        "overrides",
        nargs="*",
        default=[],
        metavar="key=value",
        help="other options of the method, such as statistic=phi3 max_lag=8 draws=9999",
    )
    add("--method", metavar="M", help=_METHODS)
    add(
        "--trend",
        choices=["n", "c", "ct", "all", "restricted_c", "restricted_t"],
        metavar="n|c|ct|all",
        help="no terms, a constant (the default), a constant and a trend, or each in turn; "
        "johansen also takes restricted_c and restricted_t",
    )
    add(
        "--lags",
        metavar="K|RULE",
        help="a number, aic, bic, maic, maic_gls, maic_rescaled, gts, balc, schwert4, schwert12, "
        "tseries, atsa, a power such as n^0.25, or auto (pp and kpss)",
    )
    add(
        "--inference",
        choices=["asymptotic", "simulated", "prepivoted", "finite_sample"],
        help="where p-values come from (default: asymptotic, for one series)",
    )
    add("--level", type=float, metavar="P", help="the significance level (default: 0.05)")
    add("--seed", type=int, metavar="N", help="fixes all draws (default: 2024)")
    output = parser.add_mutually_exclusive_group().add_argument
    output("--json", action="store_true", help="print one JSON object")
    output("--csv", action="store_true", help="print a CSV row for each series, or each test")
    add(
        "--plot",
        nargs="?",
        const="",
        metavar="IMAGE",
        help="save a figure as .png, .pdf or .svg (default: the file's name with -test.png)",
    )
    _add_choosing(parser.add_argument_group("choosing series").add_argument)
    _add_preparing(parser.add_argument_group("preparing them, in this order").add_argument)
    parser.set_defaults(handler=_test)


def _add_choosing(add: Any) -> None:
    add(
        "--column",
        action="append",
        metavar="C",
        help="a column's name or its position from 1; several, as a,b; or all",
    )
    add("--where", action="append", metavar="C=VALUE", help="keep these rows of a long table")
    add("--by", action="append", metavar="C", help="test the series of each value of this column")
    add(
        "--row",
        action="append",
        metavar="LABEL",
        help="where the dates run across: a row's label, several, or all",
    )
    add("--sheet", metavar="S", help="the worksheet, if several hold numbers")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    add("--delimiter", metavar="MARK", help="what parts the fields: a character, tab or space")
    add("--header", metavar="ROW|none", help="the row of the column names, from 1, or none")
    add("--skip", type=int, metavar="N", help="leave out the first N lines of the file")
    add(
        "--correction",
        choices=["holm", "bh", "by", "stepdown", "fdr", "none"],
        help="for testing many series (default: holm)",
    )


def _add_preparing(add: Any) -> None:
    add("--from", dest="start", metavar="DATE", help="such as 1990, 2020Q1, 2020-03 or 2020-03-31")
    add("--to", dest="end", metavar="DATE", help="the last date or period to keep")
    add(
        "--na",
        action="append",
        metavar="VALUE",
        help="a number or word that means missing; none to keep codes such as -999 as data",
    )
    add("--missing", choices=["drop", "interpolate"], help="for missing values inside the series")
    add("--transform", action="append", metavar="T", help="log, diff, or several, as log,diff")
    add(
        "--seasonal",
        nargs="?",
        const=True,
        type=int,
        metavar="PERIOD",
        help="remove seasonal means by dummies (default: the seasons of the dates)",
    )


def _test(args: argparse.Namespace) -> None:
    from simstudy.unitroot.series import routines
    from simstudy.unitroot.series.reading import Request
    from simstudy.unitroot.series.startup import quick_start

    options, image = _options(args), _image(args)
    reading = [each.name for each in fields(Request)]
    if clash := next((name for name in reading if name in options), None):
        flag = {"start": "from", "end": "to"}.get(clash, clash)
        raise InputError(f"{clash} is not an option of the method: write --{flag} VALUE")
    request = Request.of(**{name: getattr(args, name) for name in reading})
    method = options.pop("method", None)
    routine = routines.routine_of(method or "adf")
    found = routines.load(args.file, routine, request)
    many = isinstance(found, list)
    if many and image and not routine.model.takes_several:
        raise InputError("--plot draws one series. Choose it with --column, --where or --row")
    if args.json or args.csv:  # the plain output shows this itself
        _say_what_was_read(found if many else [found])
    said = () if many else found.notes
    for note in said:  # first, since they may explain an error
        log.warning("Note: %s", note)
    if not method and not many:
        routine = routines.routine_of("overview")
    with quick_start():
        result = routines.apply(found, routine, **options)
    for note in result.notes:
        if note not in said:
            log.warning("Note: %s", note)
    encoding = sys.stdout.encoding or "utf-8"
    print(_shown(result, args).encode(encoding, "replace").decode(encoding))
    if image:
        result.plot(image)
        log.info("The figure is in %s", image)


def _say_what_was_read(found: list[Any], most: int = 10) -> None:
    from simstudy.unitroot.series.reading import Observed
    from simstudy.unitroot.series.text import describe_series

    series = [each for each in found if isinstance(each, Observed)]
    for each in series[:most]:
        log.info("Read: %s", describe_series(each))
    if len(series) > most:
        log.info("Read: %s more series", f"{len(series) - most:,}")


def _shown(result: Any, args: argparse.Namespace) -> str:
    from simstudy.unitroot.series import text
    from simstudy.unitroot.series.multiple_testing import Results

    if args.json:
        return json.dumps(result.to_dict(), indent=2)
    if not args.csv:
        return str(replace(result, notes=()))  # they went to standard error
    if isinstance(result, Results):
        return result.to_csv().rstrip("\n")
    return text.as_csv([text.csv_row(each) for each in result._tests]).rstrip("\n")


def _options(args: argparse.Namespace) -> dict[str, Any]:
    """Collect the options. Their case is ignored, unless a test's own values have capitals."""
    from simstudy.core.registry import METHODS
    from simstudy.unitroot.series.routines import class_of

    flags = ("method", "trend", "lags", "inference", "level", "seed", "seasonal", "correction")
    typed = {flag: str(v) for flag in flags if (v := getattr(args, flag)) is not None}
    for word in args.overrides:
        key, equals, value = word.partition("=")
        if not equals or key == "series":
            raise InputError(f"{word!r} is not an option such as max_lag=8. Give one FILE only")
        typed[key] = value
    options, method = {key: _value(word) for key, word in typed.items()}, typed.get("method", "")
    if ":" in method or method in METHODS:
        model = class_of(method)
        options["method"] = method
        for key in typed.keys() & model.model_fields.keys():
            if model.model_fields[key].annotation is str or typed[key] in model.choices(key):
                options[key] = typed[key]
    return options


def _value(word: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word.lower())


def _image(args: argparse.Namespace) -> Path | None:
    if args.plot is None:
        return None
    from simstudy.unitroot.series.figure import check_path

    stem = "series" if args.file == "-" else Path(args.file).stem
    image = user_path(args.plot or f"./{stem}-test.png")
    check_path(image)
    return image
