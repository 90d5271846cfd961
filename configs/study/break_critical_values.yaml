# @package _global_
title: Null distributions of the Zivot-Andrews statistics
description: >-
  Quantiles, with standard errors, of the least tau at lag 0 on Gaussian random walks, with 15%
  trimmed at each end. The rejection rates are the sizes of the asymptotic tests at each length.
replications: 100000
dgp: {name: arma11, theta: 0}
method: {name: zivot_andrews, lags: 0}
method_axis: test
methods:
  intercept: {break_in: intercept}
  trend: {break_in: trend}
  both: {break_in: both}
grid:
  n: [60, 100, 200, 400, 1000, 2000, 4000]
quantiles: [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.015, 0.025, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2,
  0.25, 0.3, 0.35, 0.4, 0.45, 0.475, 0.5, 0.525, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.875, 0.9,
  0.925, 0.95, 0.965, 0.975, 0.985, 0.99, 0.995, 0.9975, 0.999, 0.9995,
]
report:
  tables:
    - value: quantile
      rows: [test, n]
      columns: [probability]
      only: {probability: [0.01, 0.025, 0.05, 0.1]}
    - {rows: [test], columns: [n]}
