"""Python's way to the steps that only compiled code can call. Records pass as buffers."""

from tradex_core.decimals cimport count_steps
from tradex_core.desk.desk cimport Intake, OrderStore, Reporter, admit_command, can_admit as is_admissible
from tradex_core.engine.engine cimport Orders
from tradex_core.memory cimport address_of
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Command, Event
from tradex_core.telemetry.histogram cimport observe
from tradex_core.telemetry.layout cimport Histogram


def decide(Intake intake, command, now_ns, settled):
    return intake.decide(<Command*>address_of(command), now_ns, settled)


def can_admit(OrderStore store, command):
    return is_admissible(store, <Command*>address_of(command))


def admit(OrderStore store, command):
    admit_command(store, <Command*>address_of(command))


def set_rules(OrderStore store, version):
    store.totals.rules_version = version


def begin(Reporter reporter, command):
    reporter.begin(<Command*>address_of(command))


def hear(Reporter reporter, event):
    reporter.hear(<Event*>address_of(event))


def finish(Reporter reporter):
    reporter.finish()


def steps(digits, places, step_digits, step_places):
    return count_steps(digits, places, step_digits, step_places)


def count(histogram, duration_ns, times):
    observe(<Histogram*>address_of(histogram), duration_ns, times)


def post(Outbox outbox, char byte):
    outbox.claim()[0] = byte


def overwrite(Outbox outbox, age, char byte):
    outbox.recent(age)[0] = byte


def book_slabs(Orders orders):
    return *orders.slabs[:3], orders.order_slabs[0]


def store_slabs(OrderStore store):
    return store.order_slab, store.account_slab
