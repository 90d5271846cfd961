"""Published critical values at the 1%, 5% and 10% levels, by test, trend and length.

Fuller (1976) and Dickey and Fuller (1981) are as the R package urca gives them, apart from Phi3 at
n = 250, where urca repeats two values of the row above. Kwiatkowski et al. (1992) are as in
statsmodels. Elliott, Rothenberg and Stock (1996) and Ng and Perron (2001) are as in tspdlib.
"""

from math import inf

_LENGTHS = (25, 50, 100, 250, 500, inf)


def _by_length(text):
    rows = [tuple(map(float, row.split())) for row in text.split(",")]
    return dict(zip(_LENGTHS, rows, strict=True))


FULLER = {
    ("tau", "n"): _by_length(
        "-2.66 -1.95 -1.60, -2.62 -1.95 -1.61, -2.60 -1.95 -1.61,"
        "-2.58 -1.95 -1.62, -2.58 -1.95 -1.62, -2.58 -1.95 -1.62"
    ),
    ("tau", "c"): _by_length(
        "-3.75 -3.00 -2.63, -3.58 -2.93 -2.60, -3.51 -2.89 -2.58,"
        "-3.46 -2.88 -2.57, -3.44 -2.87 -2.57, -3.43 -2.86 -2.57"
    ),
    ("tau", "ct"): _by_length(
        "-4.38 -3.60 -3.24, -4.15 -3.50 -3.18, -4.04 -3.45 -3.15,"
        "-3.99 -3.43 -3.13, -3.98 -3.42 -3.13, -3.96 -3.41 -3.12"
    ),
}
PHI = {
    ("phi1", "c"): _by_length(
        "7.88 5.18 4.12, 7.06 4.86 3.94, 6.70 4.71 3.86,"
        "6.52 4.63 3.81, 6.47 4.61 3.79, 6.43 4.59 3.78"
    ),
    ("phi2", "ct"): _by_length(
        "8.21 5.68 4.67, 7.02 5.13 4.31, 6.50 4.88 4.16,"
        "6.22 4.75 4.07, 6.15 4.71 4.05, 6.09 4.68 4.03"
    ),
    ("phi3", "ct"): _by_length(
        "10.61 7.24 5.91, 9.31 6.73 5.61, 8.73 6.49 5.47,"
        "8.43 6.34 5.39, 8.34 6.30 5.36, 8.27 6.25 5.34"
    ),
}
KPSS = {
    ("kpss", "c"): {inf: (0.739, 0.463, 0.347)},
    ("kpss", "ct"): {inf: (0.216, 0.146, 0.119)},
}
ERS = {
    ("dfgls", "c"): {inf: (-2.58, -1.95, -1.62)},
    ("dfgls", "ct"): {
        50: (-3.77, -3.19, -2.89),
        100: (-3.58, -3.03, -2.74),
        inf: (-3.48, -2.89, -2.57),
    },
    ("ers", "c"): {inf: (1.99, 3.26, 4.48)},
    ("ers", "ct"): {inf: (3.96, 5.62, 6.89)},
}
NG_PERRON = {
    ("mza", "c"): {inf: (-13.8, -8.1, -5.7)},
    ("mzt", "c"): {inf: (-2.58, -1.98, -1.62)},
    ("msb", "c"): {inf: (0.174, 0.233, 0.275)},
    ("mpt", "c"): {inf: (1.78, 3.17, 4.45)},
    ("mza", "ct"): {inf: (-23.8, -17.3, -14.2)},
    ("mzt", "ct"): {inf: (-3.42, -2.91, -2.62)},
    ("msb", "ct"): {inf: (0.143, 0.168, 0.185)},
    ("mpt", "ct"): {inf: (4.03, 5.48, 6.67)},
}
