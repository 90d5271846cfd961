# @package _global_
title: Null distributions of the unit-root and stationarity statistics
description: >-
  Quantiles, with standard errors, of each statistic at lag 0 on Gaussian random walks (for KPSS,
  white noise). The rejection rates are the sizes of the asymptotic tests at each length.
replications: 100000
dgp: {name: arma11, theta: 0}
method: {lags: 0}
method_axis: test
methods:
  tau: {name: adf, statistic: tau}
  bias: {name: adf, statistic: bias}
  phi1: {name: adf, statistic: phi1}
  phi2: {name: adf, statistic: phi2}
  phi3: {name: adf, statistic: phi3}
  t_constant: {name: adf, statistic: t_constant}
  t_trend: {name: adf, statistic: t_trend}
  kpss: {name: kpss, statistic: eta}
  dfgls: {name: dfgls, statistic: tau}
  ers: {name: ers, statistic: pt}
  mza: {name: ngperron, statistic: mza}
  mzt: {name: ngperron, statistic: mzt}
  msb: {name: ngperron, statistic: msb}
  mpt: {name: ngperron, statistic: mpt}
grid:
  phi: [1, 0]
  trend: ["n", c, ct]
  n: [25, 50, 100, 250, 500, 1000]
where: >-
  (phi == 0) == (test == 'kpss')
  and (trend != 'n' or test in ['tau', 'bias'])
  and (trend == 'c' or test != 'phi1')
  and (trend == 'ct' or test not in ['phi2', 'phi3', 't_trend'])
quantiles: [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.015, 0.025, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2,
  0.25, 0.3, 0.35, 0.4, 0.45, 0.475, 0.5, 0.525, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.875, 0.9,
  0.925, 0.95, 0.965, 0.975, 0.985, 0.99, 0.995, 0.9975, 0.999, 0.9995,
]
report:
  math: true
  titles: {n: $n$, test: Statistic, trend: Terms, probability: Probability, rejection_rate: Size}
  labels:
    trend=n: none
    trend=c: constant
    trend=ct: trend
    tau: ADF $\tau$
    bias: ADF bias
    phi1: $\Phi_1$
    phi2: $\Phi_2$
    phi3: $\Phi_3$
    t_constant: $t$, constant
    t_trend: $t$, trend
    kpss: KPSS
    dfgls: DF-GLS
    ers: ERS $P_T$
    mza: $MZ_\alpha$
    mzt: $MZ_t$
    msb: $MSB$
    mpt: $MP_T$
  tables:
    - value: quantile
      rows: [phi, test, trend, n]
      columns: [probability]
      only: {probability: [0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99]}
    - {rows: [phi, test, trend], columns: [n]}
  figures:
    - {x: n, lines: test, panels: [trend], only: {test: [tau, bias, dfgls, ers, mzt]}}
