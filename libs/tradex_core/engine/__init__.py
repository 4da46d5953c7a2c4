"""The matching engine: commands in, events out, and no I/O.

`engine` takes a command, `validation` checks it, and `matching`, `stops`, `auction` or `operations` decides what
happens. `books` makes each change and writes its event. Below that, `orders`, `ladder`, `curves`, `trails` and `heap`
are data structures.
"""
