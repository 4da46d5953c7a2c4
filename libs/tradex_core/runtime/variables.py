"""The TRADEX_* variables that nothing reads: each is named, and one that could change a trade is refused."""

import re
from collections.abc import Mapping

from tradex_core.errors import InputError
from tradex_core.runtime.settings import known_variables, misspelt_variables

PREFIX = "TRADEX_"
# Kubernetes makes the first two forms for a Service whose name begins with tradex. The rest are the build's and tests'.
OF_OTHERS = re.compile(
    r"(\w+_)?SERVICE_(HOST|PORT\w*)|(\w+_)?PORT_\d+_(TCP|UDP)\w*|TESTS_\w+|CHECKED_BUILD|SKIP_BUILD|MODEL_SEEDS"
)
# Without one of these, a service would trade by other rules, keep less, or let in other clients.
DECISIVE_FOR_SERVICES = (
    *("CONFIG", "DATA", "INSTRUMENTS", "KEYS_FILE", "GROUPS", "CAPACITY", "TIME_ZONE", "END_OF_DAY", "DURABILITY"),
    *("SCHEDULE", "TRADING_DAYS", "HOLIDAYS", "CURVE_KEY_FILE", "CURVE_CLIENTS", "WEB_HOSTS"),
)
# Without one of these, a command would act on another exchange, or for another account.
DECISIVE = {
    "up": DECISIVE_FOR_SERVICES,
    "serve": DECISIVE_FOR_SERVICES,
    "ctl": ("CONFIG", "DATA", "CONTROL_ADDRESS"),
    "send": ("CONFIG", "DATA", "KEY"),
    "bench": ("CONFIG", "DATA", "KEY"),
    "backup": ("CONFIG", "DATA"),
    "restore": ("CONFIG", "DATA"),
}


def unknown_variables(environment: Mapping[str, str]) -> list[str]:
    known = known_variables()
    given = [name for name in environment if name.upper().startswith(PREFIX) and name not in known]
    return [name for name in given if not belongs_to_others(name.removeprefix(PREFIX), environment[name])]


def belongs_to_others(name: str, value: str) -> bool:
    is_service_link = name.endswith("PORT") and value.startswith(("tcp://", "udp://"))
    return is_service_link or bool(OF_OTHERS.fullmatch(name))


def check_variables(environment: Mapping[str, str], command: str) -> list[str]:
    """Returns a warning for each unknown variable. No value is quoted, since it may be a key."""
    misspelt = misspelt_variables(environment)
    warnings = []
    for given in unknown_variables(environment):
        meant = misspelt.get(given, "")
        if meant.removeprefix(PREFIX) in DECISIVE.get(command, ()):
            raise InputError(f"there is no variable {given}. Write {meant}, or unset it")
        warnings.append(f"there is no variable {given}, so it is ignored" + f". The nearest is {meant}" * bool(meant))
    return warnings
