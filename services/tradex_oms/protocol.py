"""The requests of the control socket. docs/control.md describes them."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from tradex_core.records import INT64_MAX, RecordedAction
from tradex_core.wire.json_requests import decode, exact_decoder

RequestId = Annotated[str, Meta(pattern=r"^[!-~]{1,64}\Z")]
Count = Annotated[int, Meta(ge=0, le=INT64_MAX)]
MAX_PLAYED_MESSAGES = 128  # half of the OMS's inbox
NOT_TERMS = ("key", "new_key", "id", "request_id")


def type_name(class_name: str) -> str:
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in class_name).lstrip("_")


class Action(msgspec.Struct, tag=type_name, kw_only=True, forbid_unknown_fields=True):
    key: str = ""
    id: str | int | None = None  # only repeated in the answer, so a client may use one again
    request_id: RequestId | UnsetType = UNSET  # a change is carried out once for each

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.details()})"

    def details(self) -> dict[str, Any]:
        """What may be logged."""
        given = {name: getattr(self, name) for name in self.__struct_fields__ if name not in NOT_TERMS}
        return {name: value for name, value in given.items() if value is not UNSET}


class Status(Action): ...


class Instruments(Action): ...


class Accounts(Action): ...


class Listed(Action):
    """A query whose answer comes in pages."""

    account: str | UnsetType = UNSET
    after: Annotated[str, Meta(pattern=r"^[0-9]{1,7}:[0-9]{1,18}\Z")] | UnsetType = UNSET


class ListedBySymbol(Listed):
    symbol: str | UnsetType = UNSET


class Orders(ListedBySymbol): ...


class Positions(ListedBySymbol): ...


class Pnl(ListedBySymbol): ...


class Balances(Listed): ...


class Fees(Action): ...


class Snapshot(Action): ...


class OnSymbols(Action):
    symbol: str | UnsetType = UNSET  # all of them if it is left out, which neither null nor "" means


class Halt(OnSymbols): ...


class Auction(OnSymbols):
    closing: bool | UnsetType = UNSET


class Open(OnSymbols): ...


class Close(OnSymbols): ...


class Delist(Action):
    symbol: str


class EndOfDay(OnSymbols): ...


class Cancel(OnSymbols):
    account: str | UnsetType = UNSET
    side: Literal["buy", "sell"] | UnsetType = UNSET


class Terms(Action):
    symbol: str
    tick_size: Any = UNSET
    lot_size: Any = UNSET
    min_quantity: Any = UNSET
    max_quantity: Any = UNSET
    ltp: Any = UNSET
    lower_limit: Any = UNSET
    upper_limit: Any = UNSET
    band_percent: Any = UNSET
    protection_ticks: Any = UNSET
    allocation: str | UnsetType = UNSET
    group: Any = UNSET
    volatility_percent: Any = UNSET
    volatility_seconds: Any = UNSET
    security_id: str | UnsetType | None = UNSET
    base: str | UnsetType | None = UNSET
    quote: str | UnsetType | None = UNSET
    maker_fee_bps: Any = UNSET
    taker_fee_bps: Any = UNSET


class AddInstrument(Terms): ...


class ChangeInstrument(Terms):
    """A term that is left out stays, and null removes it."""


class OnAccount(Action):
    account: str


class AccountTerms(Action):
    """A limit that is left out stays, and null removes it."""

    max_quantity: Any = UNSET
    max_notional: Any = UNSET
    max_position: Any = UNSET
    max_open_orders: Any = UNSET
    collar_percent: Any = UNSET
    max_rate: Any = UNSET
    self_trade: Literal["allow", "cancel_newest", "cancel_oldest", "cancel_both"] | UnsetType = UNSET
    funded: bool | UnsetType = UNSET
    maker_fee_bps: Any = UNSET
    taker_fee_bps: Any = UNSET


class Limits(AccountTerms):
    account: str | UnsetType = UNSET
    all_accounts: bool | UnsetType = UNSET  # so that a name that is missing does not mean everybody


class AddAccount(AccountTerms, kw_only=True):
    account: str
    new_key: str | UnsetType = UNSET


class Transfer(OnAccount):
    asset: str
    amount: Any
    reference: str | UnsetType = UNSET


class Deposit(Transfer): ...


class Withdraw(Transfer): ...


class Kill(OnAccount): ...


class Revive(OnAccount): ...


class RotateKey(OnAccount):
    new_key: str | UnsetType = UNSET


class RevokeKey(OnAccount): ...


class RecordedMessage(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    """The fields of a RecordedCommand, but that `symbol` is a place among the request's `symbols`."""

    symbol: Count
    action: RecordedAction
    side: Literal[0, 1, 2] = 0
    order_id: Count = 0
    quantity: Annotated[int, Meta(ge=-INT64_MAX, le=INT64_MAX)] = 0
    price: Count = 0
    other_id: Count = 0
    unseen: Count = 0
    phase: Literal[0, 1, 2, 3] = 0


class Play(Action):
    """A sender numbers its messages from 1, and one that comes again is passed over. It needs no `request_id`."""

    sender: Annotated[int, Meta(ge=1, le=INT64_MAX)]
    first: Annotated[int, Meta(ge=1, le=2**62)]
    symbols: list[str]
    messages: Annotated[list[RecordedMessage], Meta(max_length=MAX_PLAYED_MESSAGES)]
    more: bool = False  # the answer need not wait for the journal, since that of a later request will

    def details(self) -> dict[str, Any]:
        return {"sender": self.sender, "first": self.first, "symbols": ",".join(self.symbols)}


class Decision(Action):
    """About the standby. It is not journaled, and no `request_id` is remembered for it."""


class Promote(Decision):
    lose_acknowledged_orders: bool = False


class DetachStandby(Decision): ...


class Handover(Decision): ...


DECODER = exact_decoder(
    (Status | Instruments | Accounts | Snapshot)
    | (Orders | Positions | Balances | Pnl | Fees | Deposit | Withdraw)
    | (Promote | DetachStandby | Handover)
    | Play
    | (Halt | Auction | Open | Close | EndOfDay | Cancel | AddInstrument | ChangeInstrument | Delist)
    | (AddAccount | Limits | Kill | Revive | RotateKey | RevokeKey)
)


def parse_action(message: bytes) -> Action:
    """Raises InputError, and nothing else, if it is no request."""
    action: Action = decode(DECODER, message)
    return action
