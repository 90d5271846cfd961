# The augmented Dickey-Fuller test of the R package urca, with a constant.
ur_df <- function(data, lags = 1) {
  test <- urca::ur.df(data, type = "drift", lags = lags)
  statistic <- test@teststat[1, "tau2"]
  list(statistic = statistic, pvalue = urca::punitroot(statistic, trend = "c"))
}
