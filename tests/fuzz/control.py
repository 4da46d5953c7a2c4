"""The control socket's JSON requests, from the bytes to the journal."""

import msgspec

from tests.fuzz.mutations import spoil_json
from tests.fuzz.outcomes import check_journal
from tests.simulation.people import trade_at_once
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_core.errors import TradexError
from tradex_core.runtime.keys import hash_key
from tradex_core.wire.json_requests import recover
from tradex_oms.actions import Actions
from tradex_oms.protocol import parse_action

LIMITS = {
    "max_quantity": "100",
    "max_notional": 1e6,
    "max_position": 500,
    "max_open_orders": 9,
    "collar_percent": "2.5",
}
TERMS = {"tick_size": "0.05", "lot_size": 1, "min_quantity": 1, "max_quantity": 90, "ltp": 10, "lower_limit": 5}
TERMS |= {"upper_limit": 20, "band_percent": 5, "protection_ticks": 3, "allocation": "pro_rata", "group": 1}
EXAMPLES = [{"type": kind, "key": "k", "id": 1} for kind in ("status", "instruments", "accounts", "snapshot", "open")]
EXAMPLES += [{"type": kind, "symbol": "AAA"} for kind in ("halt", "auction", "open", "end_of_day")]
EXAMPLES += [{"type": kind, "account": "bob"} for kind in ("kill", "revive", "rotate_key", "revoke_key")]
EXAMPLES += [{"type": "add_instrument", "symbol": symbol, **TERMS} for symbol in ("E", "F", "G", "H", "I", "J")]
EXAMPLES += [{"type": "limits", "account": name, "max_rate": 1000, **LIMITS} for name in ("alice", "bob") * 2]
EXAMPLES += [
    {"type": "cancel", "account": "alice", "symbol": "BBB", "side": "buy"},
    {"type": "add_account", "account": "carol", "new_key": "0123456789abcdef", "self_trade": "cancel_both"},
    {"type": "rotate_key", "account": "operator", "new_key": "sha256:" + "ab" * 32},
    {"type": "add_account", "account": "dave", "funded": True, "maker_fee_bps": "-1.5", "taker_fee_bps": 2},
    {"type": "limits", "all_accounts": True, "taker_fee_bps": "0.25", "max_open_orders": 50},
    {"type": "limits", "account": "bob", "funded": True},
    {"type": "change_instrument", "symbol": "AAA", "base": "BBB", "quote": "EUR", "taker_fee_bps": 5},
    {"type": "balances", "account": "bob", "after": "2:3"},
    {"type": "fees"},
    *({"type": kind, "symbol": "AAA", "after": "1:2"} for kind in ("orders", "positions", "pnl")),
    *(
        {"type": kind, "account": "bob", "asset": "USD", "amount": "1e4", "reference": kind}
        for kind in ("deposit", "withdraw")
    ),
]
# Of each action, one message. The numbers of those that are spoiled go through the engine.
RECORDED = [[0, action, 1 + action % 2, action % 3, 5, 10**10 + action * 10**8, 2, 1, 2] for action in range(1, 10)]
EXAMPLES += [
    {"type": "play", "sender": sender, "first": 1, "symbols": ["AAA"], "messages": RECORDED[: sender + 3]}
    for sender in range(1, 7)
]


def fuzz_control(chance, folder, tally, _machine):
    """A request is carried out or refused in words, and the exchange can trade and restart after them all."""
    instruments = write_instruments(folder / "instruments.csv")
    with SteppedExchange(folder, instruments=instruments, journal_file_bytes=1 << 20) as exchange:
        actions = Actions(exchange.operator, exchange.days, exchange.settings, exchange.operator_hash)
        for _ in range(100):
            message = spoil_json(chance, EXAMPLES)
            try:
                action = parse_action(message)
                hash_key(action.key)
                answer = actions.carry_out(action)
            except TradexError as error:
                answer = {"error": str(error)}
            msgspec.json.encode(answer | recover(message, "id"))
            tally["refused" if "error" in answer else "carried out"] += 1
            trade_at_once(exchange, chance, 2)
        check_journal(exchange.directory)
    SteppedExchange(folder).close()
