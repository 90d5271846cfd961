# @package _global_
defaults:
  - /dgp: arma11
  - _self_

title: Size of unit-root tests under negative moving-average errors
description: A random walk with MA(1) errors, after Schwert (1989), tested with a constant.
replications: 10000
dgp:
  phi: 1
method:
  trend: c
methods:
  adf_schwert4: {name: adf, lags: schwert4}
  adf_schwert12: {name: adf, lags: schwert12}
  adf_maic: {name: adf, lags: maic}
  pp: {name: pp, lags: schwert4}
  dfgls: {name: dfgls, lags: maic_gls}
  mza: {name: ngperron, statistic: mza, lags: maic_gls}
  mzt: {name: ngperron, statistic: mzt, lags: maic_gls}
  msb: {name: ngperron, statistic: msb, lags: maic_gls}
  mpt: {name: ngperron, statistic: mpt, lags: maic_gls}
grid:
  theta: [0, -0.2, -0.5, -0.8, -0.9]
  n: [100, 250, 1000]

report:
  null_when: "True"
  math: true
  titles: {n: $n$, method: Test, rejection_rate: Size}
  labels:
    adf_schwert4: ADF, $l_4$ lags
    adf_schwert12: ADF, $l_{12}$ lags
    adf_maic: ADF, MAIC
    pp: Phillips-Perron
    dfgls: DF-GLS
    mza: $MZ_\alpha$
    mzt: $MZ_t$
    msb: $MSB$
    mpt: $MP_T$
  tables:
    - {rows: [method], columns: [theta], bold: column, errors: summary}
  figures:
    - {x: theta, lines: method, panels: [n], only: {method: [adf_schwert4, adf_schwert12, adf_maic, pp, dfgls, mzt]}}
