"""The tables of the replications that failed, and of those that warned."""

from simstudy.analysis.cells import cells
from simstudy.report.context import Context
from simstudy.report.families import Caption
from simstudy.report.table import Table, plain_table


def failures(context: Context) -> list[Table]:
    remark = "A failed replication is never drawn again. It is left out of its cell's results."
    return _counts(context, "failure_counts", Caption("failures", "Failed replications"), remark)


def warnings(context: Context) -> list[Table]:
    remark = "A warning does not make a replication fail."
    caption = Caption("warnings", "Replications that warned")
    return _counts(context, "warning_counts", caption, remark)


def _counts(context: Context, variable: str, caption: Caption, remark: str) -> list[Table]:
    cube = context.cube
    if variable not in cube.data_vars or not cube[variable].any():
        return []
    axes = list(map(str, cube[variable].dims))
    count = caption.stem if caption.stem not in axes else variable
    frame = cells(cube, variable)
    frame = frame.assign(**{count: frame[variable]})[frame[variable] > 0]
    digits = {count: 0, "replications": 0}
    return [plain_table(caption, frame, axes, digits, [remark], context.names)]
