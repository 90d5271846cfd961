# @package _global_
title: Size and power of the tests for bubbles, seasonal roots, breaks and correlated changes
description: >-
  Each test on its own Gaussian null (walk, or for HEGY quarterly and monthly), on its own
  alternative, and on harder nulls: a variance that rises ninefold halfway, moving-average errors,
  and a walk with a break. With 99 draws, an exact test rejects exactly 5% of the time.
replications: 2000
dgps:
  walk: {name: arma}
  rising_variance: {name: arma, variance_ratio: 9}
  ma: {name: arma, theta: 0.5}
  walk_level_break: {name: arma, level_break: 10}
  walk_both_break: {name: arma, level_break: 10, trend_break: 1}
  bubble: {name: bubble}
  stationary_break: {name: arma, phi: 0.7, level_break: 5}
  quarterly: {name: seasonal, period: 4}
  quarterly_ma: {name: seasonal, period: 4, theta: [0, 0, 0, -0.5]}
  quarterly_stationary: {name: seasonal, period: 4, seasonal_phi: 0.5, amplitude: 3}
  monthly: {name: seasonal, period: 12}
  monthly_stationary: {name: seasonal, period: 12, seasonal_phi: 0.5, amplitude: 3}
method: {draws: 99}
method_axis: test
methods:
  gsadf: {name: bubble}
  gsadf_bic: {name: bubble, lags: bic, max_lag: 2}
  gsadf_wild: {name: bubble, inference: prepivoted, resampling: wild}
  sadf: {name: bubble, statistic: sadf}
  sadf_wild: {name: bubble, statistic: sadf, inference: prepivoted, resampling: wild}
  hegy4: {name: hegy, period: 4}
  hegy4_f_all: {name: hegy, period: 4, statistic: f_all}
  hegy4_t_zero: {name: hegy, period: 4, statistic: t_zero}
  hegy4_t_half: {name: hegy, period: 4, statistic: t_half}
  hegy4_f_pair1: {name: hegy, period: 4, statistic: f_pair1}
  hegy12: {name: hegy, period: 12}
  ls1: {name: lee_strazicich}
  ls1_wild: {name: lee_strazicich, inference: prepivoted, resampling: wild}
  ls1_both: {name: lee_strazicich, break_in: both}
  ls2: {name: lee_strazicich, breaks: 2}
  ls2_both: {name: lee_strazicich, breaks: 2, break_in: both}
  vr: {name: variance_ratio}
  vr_iid: {name: variance_ratio, statistic: z_iid}
  vr_wild: {name: variance_ratio, inference: prepivoted, resampling: wild}
  vr_asymptotic: {name: variance_ratio, inference: asymptotic}
grid:
  n: [50, 100, 250]
# The data that each test is meant for. Two breaks cost O(n^2), so they get fewer cells.
where: >-
  (('sadf' in test or 'vr' in test) and dgp in ['walk', 'rising_variance', 'ma']
  or 'sadf' in test and dgp == 'bubble'
  or 'hegy4' in test and 'quarterly' in dgp
  or test == 'hegy12' and 'monthly' in dgp
  or 'ls1' in test and ('walk' in dgp or dgp in ['rising_variance', 'ma', 'stationary_break'])
  or test == 'ls2' and n <= 100 and dgp in ['walk', 'walk_level_break', 'stationary_break']
  or test == 'ls2_both' and n <= 100 and dgp in ['walk', 'walk_both_break'])

report:
  null_when: "dgp in ['walk', 'quarterly', 'monthly']"
  tables:
    - {rows: [test, dgp], columns: [n]}
