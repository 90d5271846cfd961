# @package _global_
title: Unit-root tests when the variance changes
description: >-
  Size and size-adjusted power of ADF with a constant, with p-values from the table, the iid
  bootstrap and two wild bootstraps, under a break in the variance after a fifth of the sample and
  under GARCH(1,1) errors.
replications: 5000
exact_pvalues: true
dgp: {name: local_to_unity, break_at: 0.2}
method: {name: adf, trend: c, draws: 199}
methods:
  asymptotic: {lags: maic}
  iid: {lags: maic, inference: prepivoted}
  wild: {lags: maic_rescaled, inference: prepivoted, resampling: wild}
  autoregressive_wild: {lags: maic_rescaled, inference: prepivoted, resampling: autoregressive_wild}
grid:
  variance_ratio: [1, 0.111, 9, 1, 1]
  garch_alpha: [0, 0, 0, 0.1, 0.35]
  garch_beta: [0, 0, 0, 0.85, 0.64]
  n: [200]
  c: [0, -10, -20]
zip:
  - [variance_ratio, garch_alpha, garch_beta]

analysis:
  null_at: {c: 0}

report:
  null_when: c == 0
  math: true
  titles: {variance_ratio: Variance ratio, garch_alpha: $\alpha$, garch_beta: $\beta$, method: Inference}
  labels: {asymptotic: Table, wild: Wild, autoregressive_wild: AR wild}
  tables:
    - {rows: [variance_ratio, garch_alpha, garch_beta], columns: [method], numbers: {"1": {c: 0}}, only: {c: [0]}}
    - {value: adjusted_rate, rows: [c, variance_ratio, garch_alpha, garch_beta], columns: [method], numbers: {"2": {}}, only: {c: [-10, -20]}}
  figures:
    - {x: variance_ratio, lines: method, only: {c: [0], garch_alpha: [0], garch_beta: [0]}, numbers: {"1": {}}}
