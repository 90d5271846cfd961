"""The released name of the toolbox's command that rebuilds the null tables."""

import runpy

if __name__ == "__main__":
    runpy.run_module("simstudy.unitroot.tables.limits", run_name="__main__")
