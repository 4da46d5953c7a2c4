"""The matching engine: commands in, events out, and no I/O.

`engine` takes a command, `validation` checks it, and `matching` or `auction` decides what happens. `books` makes each
change and writes its event. Below that, `orders` and `ladder` are data structures that know no trading rule.
"""
