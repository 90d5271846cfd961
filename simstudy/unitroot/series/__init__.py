"""From a user's own data to a printed result: what ``simstudy.test`` does around the methods.

`reading` loads the series, and `routines` hands them to the module for the method that was asked
for. That is `one_series`, `overview`, `sequential`, `order` or `joint`, or `multiple_testing` for
many series. Each returns a `result`, which `text` prints and `figure` draws.
"""
