# @package _global_
title: Three models for a hazard ratio
description: >-
  The worked example of Morris, White and Crowther (2019). A trial has Weibull survival times, and
  the log hazard ratio is -0.5. The exponential model is right only if gamma is 1.
replications: 1600
dgp: {name: survival.py:trial, theta: -0.5}
methods:
  exponential: {name: survival.py:exponential}
  weibull: {name: survival.py:weibull}
  cox: {name: survival.py:cox}
grid:
  n: [300]
  gamma: [1, 1.5]
truth: theta
analysis:
  reference: weibull

report:
  labels: {exponential: Exponential, weibull: Weibull, cox: Cox}
  titles: {rejection_rate: Power, measure: Measure}
  tables:
    - value: [bias, empirical_se, relative_precision, mse, model_se, relative_error, coverage,
              bias_eliminated_coverage, rejection_rate]
      rows: [measure]
      columns: [gamma, method]
  figures:
    - kind: lollipop
      value: [bias, relative_precision, relative_error, coverage]
      x: method
      panels: [measure, gamma]
    - {kind: zip, panels: [gamma, method]}
