"""A portfolio's risk against its NAV, its benchmark and its limits, and the reasons for it.

`setup` runs in the parent, and gives each portfolio's subject its `Fund`. `shares` and `limits` run in the
workers. `change` and `breaches` explain, and `alerts` words what `--fail-on` reports.
"""
