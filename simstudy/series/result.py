from simstudy.unitroot.series.result import Result

Result.__module__ = __name__
