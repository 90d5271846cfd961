title: The ADF tests of simstudy and of urca
replications: 1000
dgp: arma11
methods:
  simstudy: {name: adf, trend: c}
  urca: {name: urca.R:ur_df}
grid:
  phi: [1, 0.9]
  n: [100]
  lags: [0, 4]
