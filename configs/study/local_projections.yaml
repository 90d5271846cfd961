# @package _global_
title: Local projections against an autoregression
description: >-
  The impulse response of y[t] = 0.85 y[t - 1] + e[t] + theta e[t - 5], estimated with two lags.
  The autoregression is the right model only if theta is 0.
replications: 2000
dgp: {name: local_projections.py:arma}
methods:
  projections: {name: local_projections.py:projections}
  autoregression: {name: local_projections.py:autoregression}
grid:
  n: [240]
  theta: [0, 0.4]
truth: local_projections.py:response
analysis:
  robust_mcse: true  # at long horizons the autoregression's estimates are skewed

report:
  labels: {projections: Local projections, autoregression: Autoregression}
  titles: {method: Estimator, horizon: Horizon, mean_estimate: Mean response}
  tables:
    - {value: [bias, sd_estimate, rmse, coverage], rows: [theta, horizon, method],
       columns: [measure], only: {horizon: [1, 5, 10, 20]}}
  figures:
    - {value: mean_estimate, x: horizon, lines: method, panels: [theta]}
    - {title: "Bias, RMSE and coverage", value: [bias, rmse, coverage], x: horizon, lines: method,
       panels: [measure, theta]}
    - {kind: distribution, x: horizon, panels: [method, theta]}
