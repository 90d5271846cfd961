"""Read exactly one series, with the options given as keywords."""

from simstudy.unitroot.series.reading import Observed, Request, read


def read_series(data, column=None, **options):
    found = read(data, Request.of(column=column, **options))
    assert isinstance(found, Observed)
    return found
