"""Why a replication failed. The numbers are stored in records, so they never change."""

NONE = 0
SINGULAR = 1
EXPLOSIVE = 2
EXCEPTION = 3
CONSTANT = 4
NOT_FINITE = 5
NOT_CONVERGED = 6
CRASHED = 7
TIMED_OUT = 8

REASONS = {
    SINGULAR: "singular fit",
    EXPLOSIVE: "explosive bootstrap",
    EXCEPTION: "exception",
    CONSTANT: "constant or linear series",
    NOT_FINITE: "non-finite values",
    NOT_CONVERGED: "fit did not converge",
    CRASHED: "crash",
    TIMED_OUT: "timed out",
}
