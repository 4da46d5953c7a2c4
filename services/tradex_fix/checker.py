"""Checks a message against the dictionary of its version."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memchr, memset
from cython.cimports.tradex_core.records import CLIENT_ORDER_ID_BYTES
from cython.cimports.tradex_fix.layout import (
    NO_TIME,
    TABLED_TAGS,
    Field,
    MsgType,
    Tag,
    has_terms,
    is_priced,
    is_session_message,
    is_stop,
    names_target,
)

from tradex_fix import dictionary
from tradex_fix.codec import Message
from tradex_fix.dictionary import Fault, Problem
from tradex_fix.tag_rules import IgnoredTags, accepted_tags
from tradex_fix.versions import Version

if not cython.compiled:
    from tradex_fix.codec import read_time, read_whole

# What a table says of a tag, as bits.
KNOWN = 1
ALLOWED = 2
IN_HEADER = 4
IN_TRAILER = 8
MAY_REPEAT = 16
IGNORED = 32
JUDGED = 64  # by `tag_rules`
COUNTS_GROUP = 128
# The form of its value.
WHOLE_NUMBER = 1
DECIMAL = 2
FLAG = 3
TIME = 4
NAME = 5
CHOICE = 6
ROUTE = 7  # a name too
MAX_DECIMAL_DIGITS = 32  # on each side of the point
REQUIRED_HEADER = 49, 56, 34, 52
ROUTES = [(tag, b"%d=" % back) for tag, back in dictionary.ROUTES.items()]


class Table:
    """One type of message in one version. `traits` is indexed by tag."""

    def __init__(self, kind: int, version: Version, ignored: IgnoredTags) -> None:
        layout = dictionary.LAYOUTS.get(kind)
        header = dictionary.HEADER | version.header
        body = layout.optional.union(layout.required, version.bodies.get(kind, ())) if layout else frozenset()
        known = dictionary.KNOWN_TAGS | header | body
        if not is_session_message(kind):  # which in FIXT have a dictionary of their own
            known |= version.known_tags
        listed = body - dictionary.tags("146 262-267") if layout and layout.lists_symbols else frozenset()
        tags_by_trait = {
            KNOWN: known,
            ALLOWED: header | body | dictionary.TRAILER,
            IN_HEADER: header,
            IN_TRAILER: dictionary.TRAILER,
            MAY_REPEAT: dictionary.REPEATABLE | listed,
            IGNORED: ignored.listed | ignored.if_misplaced - header - body - dictionary.TRAILER,
            JUDGED: (header | body) - accepted_tags(kind),
            COUNTS_GROUP: frozenset(dictionary.GROUPS),
        }
        traits = bytearray(TABLED_TAGS)
        for trait, tags in tags_by_trait.items():
            for tag in tags:
                if tag < TABLED_TAGS:
                    traits[tag] |= trait
        self.traits = bytes(traits)
        self.has_body = layout is not None
        self.required = layout.required if layout else ()
        if version.appl_ver_id and Tag.SYMBOL in self.required:  # which 5.0 itself does not require, so it comes last
            self.required = (*[tag for tag in self.required if tag != Tag.SYMBOL], Tag.SYMBOL)
        if version.appl_ver_id and kind == MsgType.LOGON:
            self.required += (Tag.DEFAULT_APPL_VER_ID,)


class Checker:
    """After a check that found no fault, the message has lost its ignored fields."""

    def __init__(self, version: Version, ignored: IgnoredTags) -> None:
        self.appl_ver_id = version.appl_ver_id
        self.ignored = ignored
        self.known_types = dictionary.KNOWN_TYPES | version.known_types
        self.tables = {int(kind): Table(kind, version, ignored) for kind in dictionary.LAYOUTS}
        self.header_only = Table(0, version, ignored)
        self.choices = {
            int(tag): (values + version.choices.get(tag, "")).encode() for tag, values in dictionary.CHOICES.items()
        }
        forms = {WHOLE_NUMBER: dictionary.WHOLE_NUMBERS, DECIMAL: dictionary.DECIMALS, FLAG: dictionary.FLAGS}
        forms |= {TIME: dictionary.TIMES, NAME: dictionary.NAMES, CHOICE: frozenset(self.choices)}
        forms |= {ROUTE: frozenset(dictionary.ROUTES)}
        by_tag = {tag: form for form, tags in forms.items() for tag in tags}
        self.forms = bytes([by_tag.get(tag, 0) for tag in range(TABLED_TAGS)])
        self.seen: cython.Pointer[int]  # a bit for each tag
        self.passed_over: set[int] = set()  # the ignored tags of the last message
        self.traits = b""  # of the last message
        self.found = 0  # the traits of its tags, together
        self.has_route = False

    def find_fault(self, message: Message) -> Fault | None:
        """Of a message type that the service does not take, only the header is checked."""
        table = self.tables.get(message.kind)
        if table is None:
            if message.type not in self.known_types and not (message.type.startswith("U") and is_name(message.type)):
                return Fault(Problem.INVALID_MESSAGE_TYPE)
            table = self.header_only
        self.traits = table.traits
        fault = self.check_fields(message, table)
        if fault is not None:
            return fault
        if self.found & IGNORED:
            self.remove_ignored(message)
        missing = find_missing(message, table)
        if missing:
            return Fault(Problem.REQUIRED_TAG_MISSING, missing)
        fault = self.check_application(message) if self.appl_ver_id else None
        if fault is not None:
            return fault
        return check_groups(message) if self.found & COUNTS_GROUP else None

    def check_fields(self, message: Message, table: Table) -> Fault | None:
        memset(self.seen, 0, TABLED_TAGS // 8)
        self.found = part = 0
        self.has_route = False
        for at in range(message.count):
            tag = message.fields[at].tag
            traits = self.traits_of(tag, message.kind)
            if traits & IGNORED:
                self.found |= IGNORED
                continue
            before = part
            part = 0 if traits & IN_HEADER else 2 if traits & IN_TRAILER else 1
            if part < before:
                return Fault(Problem.TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER, tag)
            if part == 1 and not table.has_body:
                continue
            if not traits & KNOWN:
                return Fault(Problem.INVALID_TAG_NUMBER, tag)
            if not traits & ALLOWED:
                return Fault(Problem.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag)
            if self.note_seen(tag) and not traits & MAY_REPEAT:
                return Fault(Problem.TAG_APPEARS_MORE_THAN_ONCE, tag)
            self.found |= traits
            fault = self.check_value(message, at)
            if fault is not None:
                return fault
        return None

    def traits_of(self, tag: int, kind: int) -> int:
        if 0 <= tag < TABLED_TAGS:
            return cython.cast("const unsigned char*", self.traits)[tag]  # type: ignore[no-any-return]
        if tag == Tag.CANCEL_ON_DISCONNECT:
            return KNOWN | ALLOWED if kind == MsgType.LOGON else 0
        return IGNORED if tag in self.ignored else 0

    def note_seen(self, tag: int) -> bool:
        """Says whether it had been seen already."""
        if tag >= TABLED_TAGS:
            tag = 0
        was_seen = self.seen[tag // 8] >> tag % 8 & 1
        self.seen[tag // 8] |= 1 << tag % 8
        return was_seen != 0

    def check_value(self, message: Message, at: int) -> Fault | None:
        field: Field = message.fields[at]
        value = message.start + field.start
        form = cython.cast("const char*", self.forms)[field.tag] if field.tag < TABLED_TAGS else FLAG
        if not field.size:
            return Fault(Problem.TAG_SPECIFIED_WITHOUT_A_VALUE, field.tag)
        if form == CHOICE:
            choices = self.choices[field.tag]
            if field.size > 1 or not memchr(cython.cast("char*", choices), value[0], len(choices)):
                return Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, field.tag)
        elif form and not has_form(value, field.size, form):
            return Fault(Problem.INCORRECT_DATA_FORMAT_FOR_VALUE, field.tag)
        self.has_route |= form == ROUTE
        return None

    def remove_ignored(self, message: Message) -> None:
        kept = 0
        self.passed_over = set()
        for at in range(message.count):
            if self.traits_of(message.fields[at].tag, message.kind) & IGNORED:
                self.passed_over.add(message.fields[at].tag)
            else:
                message.fields[kept] = message.fields[at]
                kept += 1
        message.count = kept
        message.note_places()

    def check_application(self, message: Message) -> Fault | None:
        """FIXT can carry other versions than the one that the service speaks over it."""
        for tag in (Tag.APPL_VER_ID, Tag.DEFAULT_APPL_VER_ID):
            if message.find(tag) >= 0 and message.get(tag) != self.appl_ver_id:
                return Fault(Problem.VALUE_IS_INCORRECT_FOR_THIS_TAG, tag)
        return None

    def judged_fields(self, message: Message) -> list[tuple[int, str]]:
        """Those of the last message that `tag_rules` accepts only at some values, if at all."""
        judged = []
        for at in range(message.count):
            if self.traits_of(message.fields[at].tag, message.kind) & JUDGED:
                judged.append((message.fields[at].tag, message.text_at(at)))
        return judged


def has_form(value: cython.Address, size: int, form: int) -> bool:
    if form == WHOLE_NUMBER:
        return read_whole(value, size) >= 0
    if form == DECIMAL:
        return is_decimal(value, size)
    if form == FLAG:
        return size == 1 and (value[0] == ord("Y") or value[0] == ord("N"))
    if form == TIME:
        return read_time(value, size) != NO_TIME
    for at in range(size):
        if not ord(" ") <= value[at] <= ord("~"):
            return is_name(value[:size].decode("utf-8", "surrogateescape"))
    return size <= CLIENT_ORDER_ID_BYTES


def is_decimal(value: cython.Address, size: int) -> bool:
    digits = run = 0
    has_point = False
    for at in range(value[0] == ord("-"), size):
        if value[at] == ord(".") and not has_point:
            has_point = True
            run = 0
        elif ord("0") <= value[at] <= ord("9") and run < MAX_DECIMAL_DIGITS:
            digits += 1
            run += 1
        else:
            return False
    return digits > 0


def is_name(value: str) -> bool:
    return value.isprintable() and len(value.encode()) <= CLIENT_ORDER_ID_BYTES


def find_missing(message: Message, table: Table) -> int:
    """A required tag, or 0."""
    for tag in REQUIRED_HEADER:
        if message.find(tag) < 0:
            return tag
    is_resent = message.flag(Tag.POSS_DUP_FLAG) and message.kind != MsgType.SEQUENCE_RESET
    if is_resent and message.find(Tag.ORIG_SENDING_TIME) < 0:
        return Tag.ORIG_SENDING_TIME
    for tag in table.required:
        if message.find(tag) < 0 and not is_excused(message, tag):
            return tag
    if has_terms(message.kind):
        if is_priced(message.code(Tag.ORD_TYPE)) and message.find(Tag.PRICE) < 0:
            return Tag.PRICE
        if is_stop(message.code(Tag.ORD_TYPE)) and message.find(Tag.STOP_PX) < 0:
            return Tag.STOP_PX
    is_narrowed = (
        message.code(Tag.MASS_CANCEL_REQUEST_TYPE) == ord("1") or message.number(Tag.MASS_STATUS_REQ_TYPE) == 1
    )
    if is_narrowed and message.find(Tag.SYMBOL) < 0 and not is_excused(message, Tag.SYMBOL):
        return Tag.SYMBOL
    return 0


def is_excused(message: Message, tag: int) -> bool:
    """SecurityID stands in for Symbol, and OrderID for all else that says which order is meant."""
    if tag == Tag.SYMBOL and message.find(Tag.SECURITY_ID) >= 0:
        return True
    if not names_target(message.kind) or message.find(Tag.ORDER_ID) < 0:
        return False
    if message.kind == MsgType.REPLACE:
        return tag == Tag.ORIG_CL_ORD_ID
    return tag != Tag.CL_ORD_ID or message.kind == MsgType.STATUS


def check_groups(message: Message) -> Fault | None:
    """A group inside another has a count for each outer entry, so counts are added up."""
    checked = set()
    for place in range(message.count):
        group = message.fields[place].tag
        first = dictionary.GROUPS.get(group, 0)
        if (
            not first
            or group in checked
            or (group == Tag.NO_RELATED_SYM and message.kind == MsgType.DEFINITION_REQUEST)
        ):
            continue
        checked.add(group)
        unseen = 0
        for at in range(message.count):
            if message.fields[at].tag == group:
                unseen += min(read_whole(message.start + message.fields[at].start, message.fields[at].size), 1 << 30)
            unseen -= message.fields[at].tag == first
        if unseen:
            return Fault(Problem.INCORRECT_COUNT_FOR_REPEATING_GROUP, group)
    return None


def return_route(message: Message) -> bytes:
    """The header fields that take an answer back the way that a message came."""
    route = b""
    for tag, back in ROUTES:
        at = message.find(tag)
        if at >= 0 and message.fields[at].size:
            value = message.start + message.fields[at].start
            if has_form(value, message.fields[at].size, NAME):
                route += back + value[: message.fields[at].size + 1]
    return route
