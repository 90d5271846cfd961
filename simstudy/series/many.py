from simstudy.unitroot.series.multiple_testing import Results, Row

__all__ = ["Results", "Row"]
Results.__module__ = __name__
