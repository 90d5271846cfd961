# @package _global_
title: Size of the tests of several series
description: >-
  The tests for cointegration on three or six Gaussian random walks, Johansen's also at rank 1
  with and without a drift, and the panel tests on six series. Those are correlated for the
  bootstrap and for CIPS, and are white noise for Hadri's test. With 39 draws, an exact test rejects
  exactly 5% of the time.
replications: 2000
dgps:
  three: {name: multivariate, series: 3}
  six: {name: multivariate, series: 6}
  rank_1: {name: cointegrated, series: 2, rank: 1}
  rank_1_drift: {name: cointegrated, series: 2, rank: 1, drift: 0.5}
  correlated: {name: multivariate, series: 6, correlation: 0.5}
  noise: {name: multivariate, series: 6, phi: 0}
  correlated_noise: {name: multivariate, series: 6, phi: 0, correlation: 0.5}
method: {draws: 39}
method_axis: test
methods:
  engle_granger: {name: engle_granger}
  z_t: {name: phillips_ouliaris}
  z_a: {name: phillips_ouliaris, statistic: z_a}
  p_u: {name: phillips_ouliaris, statistic: p_u}
  p_z: {name: phillips_ouliaris, statistic: p_z}
  trace: {name: johansen}
  max_eigenvalue: {name: johansen, statistic: max_eigenvalue}
  trace_1: {name: johansen, rank: 1}
  trace_wild: {name: johansen, resampling: wild}
  # The panel's default lags, written out so that the warnings can be looked up.
  cips: {name: panel, statistic: cips, lags: sqrt}
  fisher: {name: panel, statistic: fisher, lags: sqrt}
  llc: {name: panel, statistic: llc, lags: maic}
  hadri: {name: panel, statistic: hadri, lags: schwert4}
grid:
  inference: [finite_sample, simulated, prepivoted]
  trend: ["n", restricted_c, c, restricted_t, ct]
  n: [50, 100]
where: >-
  (inference == 'finite_sample' and (test, dgp) == ('trace', 'three')
  or trend in ['c', 'ct'] and (test, inference, dgp) in [
   ('engle_granger', 'finite_sample', 'six'), ('z_t', 'finite_sample', 'six'),
   ('cips', 'prepivoted', 'correlated'), ('fisher', 'prepivoted', 'correlated'),
   ('llc', 'prepivoted', 'correlated'), ('hadri', 'prepivoted', 'correlated_noise')]
  or trend == 'c' and (test, inference, dgp) in [
   ('z_a', 'finite_sample', 'three'), ('p_u', 'finite_sample', 'three'),
   ('p_z', 'finite_sample', 'three'), ('max_eigenvalue', 'finite_sample', 'three'),
   ('trace_1', 'finite_sample', 'rank_1'), ('trace_1', 'finite_sample', 'rank_1_drift'),
   ('trace', 'prepivoted', 'three'), ('trace_wild', 'prepivoted', 'three'),
   ('trace_1', 'prepivoted', 'rank_1'), ('cips', 'simulated', 'correlated'),
   ('fisher', 'simulated', 'six'), ('llc', 'simulated', 'six'), ('hadri', 'simulated', 'noise')])

report:
  null_when: "True"
  tables:
    - {rows: [test, dgp, trend], columns: [n]}
