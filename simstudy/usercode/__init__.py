"""A user's own functions: finding their files, and calling them in a process of their own.

No user's code runs in the driver, in a Dask worker or in a job itself. Each of them starts a host
process for it, which it can watch, stop and replace.
"""
