# @package _global_
title: Power against local alternatives, raw and size-adjusted
description: Does the prepivoted ADF test's gain in power survive size adjustment?
replications: 10000
exact_pvalues: true
dgp:
  name: local_to_unity
method:
  trend: "n"
methods:
  asymptotic: {name: adf, a: 0.25}
  prepivoted: {name: prepivoted, a: 0.25, draws: 1000}
  aic: {name: prepivoted, lags: aic, draws: 100}
  bic: {name: prepivoted, lags: bic, draws: 100}
  maic: {name: prepivoted, lags: maic, draws: 100}
  balc: {name: balc}
grid:
  theta: [0.5, -0.5]
  n: [100, 400]
  c: [0, -2.5, -5, -7.5, -10, -15, -20]
where: n == 100 or method in ["asymptotic", "prepivoted"]

analysis:
  null_at: {c: 0}
  paired: true
  pvalue_discrepancy: true

report:
  null_when: c == 0
  math: true
  titles: {n: $n$, c: $c$, method: Test, versus: Against}
  labels: {asymptotic: Asymptotic, prepivoted: Prepivoted, aic: AIC, bic: BIC, maic: MAIC, balc: BALC}
  tables:
    - {rows: [theta, n, method], columns: [c], errors: summary}
    - {value: adjusted_rate, rows: [theta, n, method], columns: [c], errors: summary}
    - {value: difference, rows: [theta, n], columns: [c], only: {method: [prepivoted], versus: [asymptotic]}}
    - {value: adjusted_difference, rows: [theta, n], columns: [c], only: {method: [prepivoted], versus: [asymptotic]}}
    - {value: difference, rows: [theta, versus], columns: [c], only: {method: [balc], n: [100], versus: [aic, bic, maic]}}
    - {value: adjusted_difference, rows: [theta, versus], columns: [c], only: {method: [balc], n: [100], versus: [aic, bic, maic]}}
  figures:
    - {x: c, lines: method, panels: [n, theta], only: {method: [asymptotic, prepivoted]}, approximation: prepivoted, numbers: {"1": {}}}
    - {value: adjusted_rate, x: c, lines: method, panels: [n, theta], only: {method: [asymptotic, prepivoted]}, numbers: {"2": {}}}
    - {x: c, lines: method, panels: [theta], only: {method: [aic, bic, maic, balc]}, numbers: {"3": {n: 100}}}
    - {value: adjusted_rate, x: c, lines: method, panels: [theta], only: {method: [aic, bic, maic, balc]}, numbers: {"4": {n: 100}}}
    - {kind: discrepancy, lines: method, panels: [theta], numbers: {"5": {c: 0, n: 100}}}
