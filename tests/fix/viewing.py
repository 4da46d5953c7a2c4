"""A client's book, kept strictly from FIX snapshots and refreshes."""

from decimal import Decimal


def request_for(name, *symbols, kinds="012", depth=0, wanted=1, more=""):
    types = "".join(f"269={kind}|" for kind in kinds)
    instruments = "".join(f"55={symbol}|" for symbol in symbols)
    return f"262={name}|263={wanted}|264={depth}|{more}267={len(kinds)}|{types}146={len(symbols)}|{instruments}"


class Book:
    def __init__(self):
        self.levels = {}
        self.trades = []

    def apply(self, message):
        is_snapshot = message[35] == "W"
        entries = message.entries(269 if is_snapshot else 279)
        assert message[35] in "WX" and len(entries) == int(message[268]), message
        if is_snapshot:
            self.levels.clear()
        for entry in entries:
            key = entry[269], Decimal(entry[270])
            if entry[269] == "2":
                self.trades.append((key[1], Decimal(entry.get(271, 0))))
                continue
            assert (key in self.levels) == (entry.get(279, "0") != "0"), entry
            if entry.get(279) == "2":
                del self.levels[key]
            else:
                self.levels[key] = Decimal(entry[271]), int(entry[346])

    def sides(self):
        """As `Depth` has them."""
        rows = sorted((side, price, *level) for (side, price), level in self.levels.items())
        return [row[1:] for row in reversed(rows) if row[0] == "0"], [row[1:] for row in rows if row[0] == "1"]
