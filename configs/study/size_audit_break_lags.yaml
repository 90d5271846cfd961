# @package _global_
title: Size of Zivot-Andrews when the lag is chosen at each break date
description: Gaussian random walks. With 99 draws, an exact test rejects exactly 5% of the time.
replications: 1000
dgp: {name: arma11}
method: {name: zivot_andrews, lag_choice: each_date, draws: 99}
method_axis: test
methods:
  intercept: {break_in: intercept}
  trend: {break_in: trend}
  both: {break_in: both}
grid:
  inference: [asymptotic, simulated]
  lags: [aic, bic, gts]
  n: [25, 50, 100, 250]
where: inference == 'asymptotic' or (n == 50 and test == 'intercept')

report:
  null_when: "True"
  tables:
    - {rows: [inference, test, lags], columns: [n]}
