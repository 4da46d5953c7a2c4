"""Passes the operator's decisions about the standby on to the replication service, which makes them."""

import msgspec

from tradex_core.errors import TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_core.wire.zeromq import Dialer
from tradex_oms.actions import Answer
from tradex_oms.protocol import Action

CONNECT_TIMEOUT_S = 3
ANSWER_TIMEOUT_MS = 10_000


def pass_on(settings: Settings, action: Action) -> Answer:
    dialer = Dialer(addresses.local_address(settings, "replication"), local_curve(settings, "replication"))
    if not (dealer := dialer.reach(CONNECT_TIMEOUT_S)):
        raise TradexError("the replication service is not running")
    with dealer:
        dealer.send(msgspec.json.encode({"type": action.kind, "key": action.key, **action.details()}))
        if not dealer.poll(ANSWER_TIMEOUT_MS):
            raise TradexError("the replication service did not answer. `tradex ctl status` shows how things stand")
        return msgspec.json.decode(dealer.recv(), type=Answer)
