"""The released name of the toolbox's command that rebuilds the list of tests whose size is off."""

import runpy

if __name__ == "__main__":
    runpy.run_module("simstudy.unitroot.tables.audit", run_name="__main__")
