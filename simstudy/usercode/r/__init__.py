"""A user's functions that are written in R.

The host starts one lasting R process for each R file, and calls its functions like Python ones. So
time-outs, crashes, the trial and bundles need nothing of their own for R.
"""
