from simstudy.unitroot.series.many import Results

Results.__module__ = __name__
