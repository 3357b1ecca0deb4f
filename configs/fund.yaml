# A fund's nightly run: today's VaR, its limits, and why it moved. docs/guide.md runs it for two nights.
data:
  path: ../sample_data/prices.csv
  start: 2015-01-01

portfolios:
  fund:
    holdings: fund_holdings.csv   # made up; with its cash rows, the book's worth is the NAV
    benchmark: SP500
    limits:
      - sec_18f4_relative                     # twice the benchmark's 20-day VaR; or ucits_relative
      - {var: 3.5%, breaches: 5, horizon: 1}  # the fund's own
portfolios_only: true

methods: [pooled_dcc]
confidence: [0.99]
reuse: true

output:
  dir: ../results/fund
