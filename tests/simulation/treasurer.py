"""The operator's money: funded accounts, fee rates, and transfers that are sent again whatever has become of them."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.model.money import round_up
from tests.simulation.checks import ONCE, Broken, table, with_extensions
from tests.support.traffic import SYMBOLS
from tradex_core import commands
from tradex_core.desk.accounts import apply_limits, read_transfer
from tradex_core.desk.layout import Balance
from tradex_core.instruments import change_listing
from tradex_core.money import digits_of
from tradex_core.records import (
    FEE_ACCOUNT,
    OUTSIDE,
    WHOLE,
    AccountCommand,
    Command,
    CommandKind,
    ExtensionCommand,
    ListCommand,
    ListingExtension,
    Phase,
    Reason,
    Report,
    ReportKind,
    Side,
    Transfer,
    TransferCommand,
)
from tradex_core.trading.orders import ExecutionReport
from tradex_oms.operator import mass_cancel

CONSERVED = "no asset is made or lost"
RATES = [(0, 0), ("-1.5", "7.0001"), (30, 10)]


def amount_of(amount):
    return Fraction(digits_of(amount), 10**36)


def balances_in(store):
    balances = table(Balance, store.ledger.balances.records())
    return {(each.account, each.asset.decode()): total for each in balances if (total := amount_of(each.total))}


class Treasurer:
    """It waits for no answer, so it never knows what a crash has left of its commands."""

    def __init__(self, chance, tally):
        self.chance, self.tally = chance, tally
        self.transfers = []
        self.resent_to, self.unsent = None, []

    def act(self, oms):
        """Only while no other operator does."""
        if not self.is_heard(oms) or oms.store.read_totals().rules_version < 2:
            return
        chance, account = self.chance, self.chance.randint(1, 2)
        terms, roll = oms.store.account(account), chance.random()
        maker, taker = chance.choice(RATES)
        if roll < 0.3 and not terms.funded:
            owned = balances_in(oms.store)
            deposits = [
                self.transfer(account, asset, int(max(-owned.get((account, asset), 0), 0)) + amount)
                for asset, amount in {"USD": 9000, **dict.fromkeys(SYMBOLS, 150)}.items()
            ]
            terms.funded = True
            operations = [mass_cancel(account), *deposits, commands.set_account(account, terms)]
        elif roll < 0.6:
            asset = chance.choice(["USD", chance.choice(SYMBOLS)])
            amount = chance.randint(1, 50) * (100 if asset == "USD" else 1)
            operations = [self.transfer(account, asset, amount, is_withdrawal=chance.random() < 0.25)]
        elif roll < 0.8:
            operations = list(map(commands.transfer, self.transfers[-3:]))
        elif roll < 0.88:
            apply_limits(terms, {"maker_fee_bps": chance.choice([None, maker]), "taker_fee_bps": taker})
            operations = [commands.set_account(account, terms)]
        else:
            listing = oms.store.listing(symbol := chance.randrange(len(SYMBOLS)))
            if listing.phase == Phase.DELISTED:
                return
            operations = [
                commands.change_terms(symbol, change_listing(listing, {"maker_fee_bps": maker, "taker_fee_bps": taker}))
            ]
        self.send(oms, operations)

    def transfer(self, account, asset, amount, is_withdrawal=False):
        reference = f"transfer {len(self.transfers)}"
        self.transfers.append(read_transfer(account, asset, amount, reference, is_withdrawal=is_withdrawal))
        return commands.transfer(self.transfers[-1])

    def send(self, oms, operations):
        assert oms.inbox.ring.append(
            b"".join(bytes(record) for each in operations for record in commands.records_of(each))
        )

    def is_heard(self, oms):
        return oms.inbox.ring.marks.consumed == oms.inbox.ring.marks.head

    def resend_all(self, oms):
        """Once the faults have stopped. Says whether this OMS has had every transfer again."""
        if oms is not self.resent_to:
            self.resent_to, self.unsent = oms, list(self.transfers)
        if self.unsent and self.is_heard(oms):
            self.send(oms, map(commands.transfer, self.unsent[:100]))
            del self.unsent[:100]
        return not self.unsent and self.is_heard(oms)

    def conclude(self, store, streams=None):
        """`streams` are the whole journal's commands and reports, where those are known."""
        made = table(Transfer, store.ledger.balances.remembered())
        counts = Counter(map(bytes, made))
        net = Counter()
        for each in self.transfers:
            if counts[bytes(each)] > 1 or (amount_of(each.amount) > 0 and not counts[bytes(each)]):
                raise Broken(ONCE, f"{each.reference.decode()} was made {counts[bytes(each)]} times")
            net[each.asset.decode()] += amount_of(each.amount) * counts[bytes(each)]
        owned = balances_in(store)
        for asset in ("USD", *SYMBOLS):
            if (
                sum(total for (account, name), total in owned.items() if name == asset and account != OUTSIDE)
                != net[asset]
            ):
                raise Broken(ONCE, f"the balances of {asset} are not those of each transfer made once")
        self.tally["transfers"] += len(made)
        if streams:
            expected = Audit(self.tally).run(*streams)
            if {key: total for key, total in owned.items() if key[0] != OUTSIDE} != expected:
                raise Broken(CONSERVED, "the balances are not those that the journal's transfers and fills give")


class Audit:
    """Works the balances out again, and each fee."""

    def __init__(self, tally):
        self.tally = tally
        self.totals, self.positions = defaultdict(Fraction), defaultdict(Fraction)
        self.last_prices = dict.fromkeys(SYMBOLS, 100)
        self.accounts, self.terms = {}, defaultdict(ListingExtension)
        self.has_money = False
        self.extension = self.taker = None

    def run(self, command_records, report_records):
        fills = defaultdict(list)
        for report, extension in with_extensions(table(Report, report_records)):
            if report.kind == ReportKind.FILL:
                fills[report.command_seq].append((report, ExecutionReport(report, extension)))
            self.tally["refusals for funds"] += report.reason == Reason.INSUFFICIENT_FUNDS
        for position, command in enumerate(table(Command, command_records), 1):
            self.apply(command)
            for fill in fills.get(position, ()):
                self.book(*fill)
        return {key: total for key, total in self.totals.items() if total}

    def apply(self, command):
        if command.kind == CommandKind.EXTENSION:
            self.extension = ListingExtension.from_buffer_copy(ExtensionCommand.from_buffer_copy(command).fields)
        elif command.kind == CommandKind.CHANGE_TERMS:
            is_extended = ListCommand.from_buffer_copy(command).extended
            self.terms[SYMBOLS[command.symbol]] = self.extension if is_extended else ListingExtension()
        elif command.kind == CommandKind.SET_ACCOUNT:
            self.accounts[command.account] = AccountCommand.from_buffer_copy(command).terms
        elif command.kind == CommandKind.TRANSFER:
            transfer = TransferCommand.from_buffer_copy(command).transfer
            self.add(transfer.account, transfer.asset.decode(), amount_of(transfer.amount))
        elif command.kind == CommandKind.SET_RULES and not self.has_money:
            self.has_money = True
            for (account, symbol), quantity in self.positions.items():
                self.add(account, symbol, quantity)
                self.add(account, "USD", -quantity * self.last_prices[symbol])

    def rate(self, account, symbol, role):
        own = self.accounts[account].fee_rates
        rate = getattr(own, role) if getattr(own, f"has_{role}") else getattr(self.terms[symbol], f"{role}_fee")
        return Fraction(rate, WHOLE)

    def book(self, report, fill):
        account, symbol, price = report.account, fill.symbol, Fraction(fill.last_price)
        quantity = Fraction(fill.last_quantity) * (1 if report.side == Side.BUY else -1)
        self.last_prices[symbol] = price
        self.positions[account, symbol] += quantity
        if not self.has_money:
            return
        fee, value, rate = Fraction(fill.fee), abs(quantity) * price, self.rate(account, symbol, "taker")
        due = round_up(value * rate)
        if fill.aggressor:
            self.taker = fill.trade_id, rate, fee
        elif self.taker and self.taker[0] == fill.trade_id:
            _, taker_rate, taker_fee = self.taker
            due = max(round_up(value * max(self.rate(account, symbol, "maker"), -taker_rate)), -taker_fee)
        if fee != due and not (self.accounts[account].funded and 0 <= fee < due):  # its hold may be from before a rise
            raise Broken(CONSERVED, f"trade {fill.trade_id} has a fee of {fill.fee}, not {float(due)}")
        self.add(account, symbol, quantity)
        self.add(account, "USD", -quantity * price - fee)
        self.add(FEE_ACCOUNT, "USD", fee)
        self.tally["funded fills"] += self.accounts[account].funded
        self.tally["fees"] += bool(fee)

    def add(self, account, asset, amount):
        self.totals[account, asset] += amount
        if account and self.accounts[account].funded and self.totals[account, asset] < 0:
            raise Broken(CONSERVED, f"the funded account {account} is overdrawn in {asset}")
