# @package _global_
title: Size of every test on its own Gaussian null
description: >-
  Each method with each inference, trend and lag rule, on Gaussian random walks (for KPSS, white
  noise; for the tests of several series, three walks). With 99 draws, an exact test rejects exactly 5% of the time.
replications: 2000
dgps:
  walk: {name: arma11}
  noise: {name: arma11, phi: 0}
  walks: {name: multivariate, series: 3}
method: {draws: 99, outer_draws: 40}
method_axis: test
methods:
  adf: {name: adf}
  bias: {name: adf, statistic: bias}
  phi1: {name: adf, statistic: phi1}
  phi2: {name: adf, statistic: phi2}
  phi3: {name: adf, statistic: phi3}
  t_constant: {name: adf, statistic: t_constant}
  t_trend: {name: adf, statistic: t_trend}
  pp: {name: pp}
  z_pi: {name: pp, statistic: z_pi}
  kpss: {name: kpss}
  dfgls: {name: dfgls}
  ers: {name: ers}
  mzt: {name: ngperron}
  mza: {name: ngperron, statistic: mza}
  msb: {name: ngperron, statistic: msb}
  mpt: {name: ngperron, statistic: mpt}
  union: {name: union}
  za: {name: zivot_andrews}
  za_trend: {name: zivot_andrews, break_in: trend}
  za_both: {name: zivot_andrews, break_in: both}
  sequential: {name: sequential}
  prepivoted: {name: prepivoted}
  balc: {name: balc}
  random_candidate: {name: random_candidate}
  garch: {name: garch}
  engle_granger: {name: engle_granger}
  panel: {name: panel}
  adf_wild: {name: adf, resampling: wild}
  pp_wild: {name: pp, resampling: wild}
  dfgls_wild: {name: dfgls, resampling: wild}
  ers_wild: {name: ers, resampling: wild}
  mzt_wild: {name: ngperron, resampling: wild}
  union_wild: {name: union, resampling: wild}
  za_wild: {name: zivot_andrews, resampling: wild}
  adf_block: {name: adf, resampling: block}
  pp_block: {name: pp, resampling: block}
  dfgls_block: {name: dfgls, resampling: block}
  ers_block: {name: ers, resampling: block}
  mzt_block: {name: ngperron, resampling: block}
  union_block: {name: union, resampling: block}
  za_block: {name: zivot_andrews, resampling: block}
  adf_block_wild: {name: adf, resampling: block_wild}
  pp_block_wild: {name: pp, resampling: block_wild}
  dfgls_block_wild: {name: dfgls, resampling: block_wild}
  ers_block_wild: {name: ers, resampling: block_wild}
  mzt_block_wild: {name: ngperron, resampling: block_wild}
  union_block_wild: {name: union, resampling: block_wild}
  za_block_wild: {name: zivot_andrews, resampling: block_wild}
  adf_dependent_wild: {name: adf, resampling: dependent_wild}
  pp_dependent_wild: {name: pp, resampling: dependent_wild}
  dfgls_dependent_wild: {name: dfgls, resampling: dependent_wild}
  ers_dependent_wild: {name: ers, resampling: dependent_wild}
  mzt_dependent_wild: {name: ngperron, resampling: dependent_wild}
  union_dependent_wild: {name: union, resampling: dependent_wild}
  za_dependent_wild: {name: zivot_andrews, resampling: dependent_wild}
  adf_autoregressive_wild: {name: adf, resampling: autoregressive_wild}
  pp_autoregressive_wild: {name: pp, resampling: autoregressive_wild}
  dfgls_autoregressive_wild: {name: dfgls, resampling: autoregressive_wild}
  ers_autoregressive_wild: {name: ers, resampling: autoregressive_wild}
  mzt_autoregressive_wild: {name: ngperron, resampling: autoregressive_wild}
  union_autoregressive_wild: {name: union, resampling: autoregressive_wild}
  za_autoregressive_wild: {name: zivot_andrews, resampling: autoregressive_wild}
grid:
  inference: [asymptotic, simulated, prepivoted]
  trend: ["n", c, ct]
  lags: [0, 1, tseries, schwert4, sqrt, schwert12, aic, bic, maic, maic_gls, maic_rescaled, gts, auto, balc]
  n: [25, 50, 100, 250]
# What each method can be asked for. Tuning is audited for each method's default statistic.
where: >-
  ((dgp == 'noise') == (test == 'kpss')
  and (dgp == 'walks') == (test in ['engle_granger', 'panel'])
  and (inference == 'prepivoted' or not ('wild' in test or 'block' in test))
  and (inference == 'prepivoted' or test not in ['prepivoted', 'balc', 'random_candidate', 'garch'])
  and (inference, test) not in [('prepivoted', 'kpss'), ('asymptotic', 'union'),
       ('prepivoted', 'engle_granger'), ('asymptotic', 'panel')]
  and (trend != 'n' or 'adf' in test or 'pp' in test or test in
       ['bias', 'z_pi', 'sequential', 'prepivoted', 'balc', 'random_candidate', 'garch']
       or dgp == 'walks')
  and (trend == 'c' or test != 'phi1')
  and (trend == 'ct' or not (test in ['phi2', 'phi3', 't_trend'] or 'union' in test
       or 'za' in test and test != 'mza'))
  and (lags != 'auto' or 'pp' in test or test in ['z_pi', 'kpss'])
  and (lags not in ['aic', 'bic', 'maic', 'maic_gls', 'maic_rescaled', 'gts']
       or not ('pp' in test or test in ['z_pi', 'kpss']))
  and (lags != 'maic_gls' or test not in ['sequential', 'prepivoted', 'engle_granger', 'panel'])
  and (lags != 'balc' or 'adf' in test or test in
       ['pp', 'kpss', 'dfgls', 'ers', 'mzt', 'union', 'za', 'balc', 'random_candidate'])
  and (lags == 'balc' or test not in ['balc', 'random_candidate'])
  and (lags in [0, 1] or test != 'garch'))

report:
  null_when: "True"
  tables:
    - {rows: [dgp, test, trend, lags], columns: [n]}
