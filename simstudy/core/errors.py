"""The errors a user can act on. The command line prints them without a traceback."""


class SimstudyError(Exception):
    """Something stopped the work; the message says what and how to go on. Exit status 1."""


class InputError(SimstudyError, ValueError):
    """A config, file, folder or argument cannot be used as given. Exit status 2."""


class InfeasibleTestError(InputError):
    """The test cannot be computed on this series: too short, constant or collinear."""


class DamagedError(SimstudyError):
    """A stored file does not match its checksum."""
