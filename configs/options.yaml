# An index holding with a collar, revalued in full. Implied volatility is a column, or a number such as 20%.
data:
  path: ../sample_data/sp500_vix.csv

portfolios:
  collar:
    positions:
      - {asset: SP500, quantity: 100}
      # maturity is in years, and moneyness is strike / spot; both stay constant through the backtest
      - {option: put, underlying: SP500, quantity: 100, moneyness: 0.95, maturity: 0.25, volatility: VIX, rate: 1%}
      - {option: call, underlying: SP500, quantity: -100, moneyness: 1.05, maturity: 0.25, volatility: VIX, rate: 1%}
portfolios_only: true

methods:
  - pooled_dcc
  - historical
  - fhs
  - {name: monte_carlo, covariance: ewma, dist: t, paths: 10000, label: mc_t}

windows: [250]
confidence: [0.99]

output:
  dir: ../results/options
