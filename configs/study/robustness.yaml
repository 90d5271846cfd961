# @package _global_
title: Size and size-adjusted power with dependent, changing and heavy-tailed errors
description: >-
  The unit-root tests at their defaults, and with the options that matter most, on series whose
  largest root r1 is 1 or 0.9. The series start from their stationary distribution. Bootstrap and
  simulated tests take 199 draws, and BALC 100 outer and 100 inner ones.
replications: 1000
levels: [0.01, 0.05, 0.1]
exact_pvalues: true
dgp: {name: ar_roots, start: stationary}
dgps:
  normal: {}
  ma_minus_08: {theta: -0.8}
  ma_minus_05: {theta: -0.5}
  ma_plus_05: {theta: 0.5}
  ar_minus_05: {r2: -0.5}
  ar_plus_05: {r2: 0.5}
  variance_falls: {variance_ratio: 0.0625, break_at: 0.15}
  garch_errors: {garch_alpha: 0.3, garch_beta: 0.65}
  heavy_tails: {df: 3}
  outlier: {outlier: 10}
method: {draws: 199}
method_axis: test
methods:
  adf: {name: adf}
  adf_maic: {name: adf, lags: maic}
  adf_simulated: {name: adf, inference: simulated}
  pp: {name: pp}
  dfgls: {name: dfgls}
  dfgls_maic_gls: {name: dfgls, lags: maic_gls}
  ers: {name: ers}
  mzt: {name: ngperron}
  mzt_maic_gls: {name: ngperron, lags: maic_gls}
  za: {name: zivot_andrews}
  prepivoted: {name: prepivoted}
  balc: {name: balc, draws: 100, outer_draws: 100}
  garch: {name: garch}
  union: {name: union}
  adf_wild_bic: {name: adf, lags: bic, inference: prepivoted, resampling: wild}
  adf_wild_maic: {name: adf, lags: maic, inference: prepivoted, resampling: wild}
  dfgls_wild: {name: dfgls, inference: prepivoted, resampling: wild}
  union_wild: {name: union, resampling: wild}
grid:
  trend: [c, ct]
  n: [50, 100, 250]
  r1: [1, 0.9]
# Three tests always have a trend. The slowest are run on part of the grid.
where: >-
  (trend == 'ct' or test not in ['za', 'union', 'union_wild'])
  and (test not in ['balc', 'garch'] or trend == 'c' and n == 100)
  and (test != 'balc' or dgp in ['normal', 'ma_minus_08', 'ma_minus_05', 'variance_falls'])
  and (test not in ['union', 'adf_simulated'] or n == 100)

analysis:
  null_at: {r1: 1}

report:
  null_when: r1 == 1
  titles: {dgp: Errors, test: Test}
  labels:
    normal: Normal
    ma_minus_08: MA -0.8
    ma_minus_05: MA -0.5
    ma_plus_05: MA 0.5
    ar_minus_05: AR -0.5
    ar_plus_05: AR 0.5
    variance_falls: Fall
    garch_errors: GARCH
    heavy_tails: t(3)
    outlier: Outlier
  tables:
    - {rows: [trend, n, test], columns: [dgp], only: {r1: [1]}, errors: summary}
    - {value: adjusted_rate, rows: [trend, n, test], columns: [dgp], only: {r1: [0.9]}, errors: summary}
