# @package _global_
defaults:
  - /dgp: arma11
  - _self_

title: The prepivoted ADF test with lags chosen from the data
description: >-
  Tables 7-12 and Figures 1-6 of Maitra and Politis (2024). At 10,000 replications the AIC and BIC
  rows come close, and MAIC's sizes fit but its powers do not; the study lag_criteria fits all three
  better. BALC as the paper describes it does not reproduce under negative moving-average errors,
  where a random pick among its candidate lags comes close. Our conventions were found by comparison
  with these same tables. The random pick was found on n = 50 and 200, n = 400 in Tables 10 and 12,
  and n = 800 in Table 8; the other 21 cells are an independent test of it.
replications: 10000
method:
  draws: 100
method_axis: selector
methods:
  aic: {name: prepivoted, lags: aic}
  bic: {name: prepivoted, lags: bic}
  maic: {name: prepivoted, lags: maic}
  balc: {name: balc}
  random_candidate: {name: random_candidate}
grid:
  phi: [1, 0.985, 0.97]
  theta: [0.5, -0.5]
  n: [50, 100, 200, 400, 800, 1600]
  selector: [aic, bic, maic, balc, random_candidate]

report:
  null_when: phi == 1
  published: maitra_politis_7_12
  math: true
  titles: {n: $n$, selector: Lag rule}
  labels: {aic: AIC, bic: BIC, maic: MAIC, balc: BALC, random_candidate: Random candidate}
  tables:
    - rows: [selector]
      columns: [n]
      bold: column
      digits: 4  # as the paper prints them
      controls: [random_candidate]
      numbers:
        "7": {phi: 1, theta: 0.5}
        "8": {phi: 1, theta: -0.5}
        "9": {phi: 0.985, theta: 0.5}
        "10": {phi: 0.985, theta: -0.5}
        "11": {phi: 0.97, theta: 0.5}
        "12": {phi: 0.97, theta: -0.5}
  figures:
    - kind: lags
      lines: selector
      only: {selector: [balc, maic]}
      numbers:
        "1": {phi: 1, theta: 0.5, n: 200}
        "2": {phi: 1, theta: 0.5, n: 800}
        "3": {phi: 0.985, theta: 0.5, n: 200}
        "4": {phi: 0.985, theta: 0.5, n: 800}
        "5": {phi: 0.97, theta: -0.5, n: 200}
        "6": {phi: 0.97, theta: -0.5, n: 800}
