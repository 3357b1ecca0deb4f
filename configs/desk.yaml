# A euro desk that holds dollar assets, given as quantities. Try also:
#   varcli stress --config configs/desk.yaml
#   varcli decompose --config configs/desk.yaml --by sector
data:
  path: ../sample_data/prices.csv
  end: 2018-12-28   # the last date with a price of oil

portfolios:
  desk:
    holdings: holdings.csv   # its text columns give the currencies and the sectors
    rates: {USD: 1/EURUSD}   # euros per dollar
    groups:
      strategy: {SP500: core, NASDAQ: hedge, WTI: core}
portfolios_only: true

scenarios:
  lehman: {replay: 2008-09-12:2008-10-10}
  crash: {shock: {SP500: -20%}, others: correlated}
  weak_dollar: {shock: {USD: -10%}}

methods: [pooled_dcc, historical, fhs]
windows: [250]
confidence: [0.99]

output:
  dir: ../results/desk
