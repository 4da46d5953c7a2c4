from tradex_core.records import *  # noqa: F403
