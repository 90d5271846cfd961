# @package _global_
defaults:
  - /dgp: arma11
  - _self_

title: The prepivoted ADF test with lags chosen from the data
description: Tables 7-12 and Figures 1-6 of Maitra and Politis (2024).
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
