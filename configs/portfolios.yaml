# Each portfolio becomes a series. Try also: varcli decompose --config configs/portfolios.yaml
data:
  path: ../sample_data/prices.csv
  start: 2005-01-01
  end: 2012-12-31

portfolios:
  balanced: {weights: {SP500: 0.6, WTI: 0.1, EURUSD: 0.3}, value: 1000000}
  equal: {weights: equal, assets: [SP500, NASDAQ, WTI]}
  held: {weights: {SP500: 0.5, WTI: 0.5}, rebalance: never}   # buy-and-hold
  long_short: {weights: {NASDAQ: 1.5, SP500: -0.5}}
  managed: {weights: weights.csv}   # each row applies from the period after its date
portfolios_only: true

methods:
  - pooled_dcc
  - historical
  - fhs
  - {name: variance_covariance, covariance: ewma, label: varcov}
  - {name: monte_carlo, dist: t, df: 5, label: mc_t}

windows: [500]
confidence: [0.99]

output:
  dir: ../results/portfolios
