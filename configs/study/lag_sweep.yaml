# @package _global_
defaults:
  - /dgp: arma11
  - /method: prepivoted
  - _self_

title: The prepivoted ADF test with q = floor(n^a) lags
description: >-
  Tables 1-6 of Maitra and Politis (2024). At 10,000 replications they reproduce, about as closely
  as two runs of one simulation agree. The paper does not state B, how the series start, or some
  details of the bootstrap. Our conventions were found by comparison with these same tables, so no
  cell is an independent test of them.
replications: 10000
grid:
  phi: [1, 0.985, 0.97]
  theta: [0.5, -0.5]
  n: [50, 100, 200, 400, 800, 1600]
  a: [0.09, 0.13, 0.17, 0.21, 0.25, 0.29, 0.33, 0.37, 0.41, 0.45, 0.49]

report:
  null_when: phi == 1
  published: maitra_politis_1_6
  math: true
  titles: {n: $n$, a: $a$}
  tables:
    - rows: [n]
      columns: [a]
      bold: row
      digits: 4  # as the paper prints them
      numbers:
        "1": {phi: 1, theta: 0.5}
        "2": {phi: 1, theta: -0.5}
        "3": {phi: 0.985, theta: 0.5}
        "4": {phi: 0.985, theta: -0.5}
        "5": {phi: 0.97, theta: 0.5}
        "6": {phi: 0.97, theta: -0.5}
  figures:
    - {x: a, lines: n, panels: [theta, phi], title: Size and power by the exponent of the lag}
