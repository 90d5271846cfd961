# @package _global_
defaults:
  - /dgp: arma11
  - _self_

title: The prepivoted ADF test with lags chosen as R's urca chooses them
description: >-
  The AIC, BIC and MAIC rows of Tables 7-12 of Maitra and Politis (2024), with every lag fitted on
  one common sample, no refit, and B = 250. At 10,000 replications the AIC and BIC rows reproduce.
  MAIC comes close, but some of its powers differ. These conventions were found by comparison with
  the same tables at n up to 400, so only the cells at n = 800 and 1600 are an independent test of
  them. All but one of those 36 agree, though half are at or next to 1. In one further variant, fixed
  before it was run, the bootstrap's fit has the common sample too. That makes no real difference.
replications: 10000
method: {name: prepivoted, refit: false, draws: 250}
method_axis: selector
methods:
  aic: {lags: aic}
  bic: {lags: bic}
  maic: {lags: maic}
grid:
  draw_sample: [longest, common]
  phi: [1, 0.985, 0.97]
  theta: [0.5, -0.5]
  n: [50, 100, 200, 400, 800, 1600]

report:
  null_when: phi == 1
  published: maitra_politis_7_12
  math: true
  titles: {n: $n$, selector: Lag rule, draw_sample: Bootstrap's fit}
  labels: {aic: AIC, bic: BIC, maic: MAIC, longest: Longest sample, common: Common sample}
  tables:
    - rows: [draw_sample, selector]
      columns: [n]
      digits: 4  # as the paper prints them
      numbers:
        "7": {phi: 1, theta: 0.5}
        "8": {phi: 1, theta: -0.5}
        "9": {phi: 0.985, theta: 0.5}
        "10": {phi: 0.985, theta: -0.5}
        "11": {phi: 0.97, theta: 0.5}
        "12": {phi: 0.97, theta: -0.5}
