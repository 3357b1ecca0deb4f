"""`backtest --reuse`: an earlier run's costly forecasts in, and this run's out, to be kept for the next.

Only a method's raw forecasts are kept. Calibration, the driver's rules, ensembles and every test are worked
out again from them, so they cannot differ from a full run's.

`store` runs in the parent: it compares each subject's `history` with the `archive` of the `earlier` run.
`lookup` runs in the workers: it takes the `cached_forecasts` that still hold, and computes the rest.
"""
