# @package _global_
title: Size and size-adjusted power of KPSS with dependent, changing and heavy-tailed errors
description: >-
  The errors of the study robustness, and persistent ones, alone (r1 = 0) and summed (r1 = 1).
replications: 2000
levels: [0.01, 0.05, 0.1]
exact_pvalues: true
dgp: {name: ar_roots, start: stationary}
dgps:
  normal: {}
  ma_minus_08: {theta: -0.8}
  ma_plus_05: {theta: 0.5}
  ar_plus_05: {r2: 0.5}
  ar_plus_09: {r2: 0.9}
  variance_falls: {variance_ratio: 0.0625, break_at: 0.15}
  garch_errors: {garch_alpha: 0.3, garch_beta: 0.65}
  heavy_tails: {df: 3}
  outlier: {outlier: 10}
method: {name: kpss}
grid:
  trend: [c, ct]
  n: [50, 100, 250]
  r1: [0, 1]

analysis:
  null_at: {r1: 0}

report:
  null_when: r1 == 0
  titles: {dgp: Errors}
  labels:
    normal: Normal
    ma_minus_08: MA -0.8
    ma_plus_05: MA 0.5
    ar_plus_05: AR 0.5
    ar_plus_09: AR 0.9
    variance_falls: Fall
    garch_errors: GARCH
    heavy_tails: t(3)
    outlier: Outlier
  tables:
    - {rows: [level, trend, n], columns: [dgp], only: {r1: [0]}, errors: summary}
    - {value: adjusted_rate, rows: [level, trend, n], columns: [dgp], only: {r1: [1]}, errors: summary}
