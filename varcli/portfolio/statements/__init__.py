"""A file of weights, holdings or trades to a `Statement`, with every row used or given a reason.

`tables` splits the file, `columns` finds what each column holds, `rows` and `kinds` what each row is,
`reconcile` checks it against the file's own values and the data, and `read` adds the tables up.
"""
