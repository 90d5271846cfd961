# @package _global_
title: Bias and coverage in an AR(1) as the root nears one
description: >-
  Least squares with an intercept, against the estimator that inverts Kendall's formula for its
  bias. The intervals are the estimate plus and minus 1.96 standard errors.
replications: 10000
dgp: {name: ar1_bias.py:ar1}
methods:
  least_squares: {name: ar1_bias.py:least_squares}
  corrected: {name: ar1_bias.py:corrected}
grid:
  n: [50, 100, 200]
  phi: [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99]
truth: phi
analysis:
  robust_mcse: true  # near one the estimates are skewed

report:
  labels: {least_squares: Least squares, corrected: Corrected}
  titles: {method: Estimator, mean_explosive: Share of estimates at or above one}
  tables:
    - {value: [bias, rmse, coverage], rows: [phi], columns: [n, method]}
    - title: Standard errors
      value: [empirical_se, model_se, relative_error, bias_eliminated_coverage]
      rows: [phi, method]
      columns: [measure]
      only: {n: [200]}
    - {value: mean_explosive, rows: [phi], columns: [n], only: {method: [corrected], phi: [0.9, 0.95, 0.99]}}
  figures:
    - {title: Least squares and its correction, value: [bias, rmse, coverage],
       x: phi, lines: method, panels: [measure, n]}
    - {kind: nested_loop, value: bias, loops: [n, phi], lines: method}
    - {kind: zip, panels: [method, phi], only: {n: [100], phi: [0.5, 0.9, 0.99]}}
