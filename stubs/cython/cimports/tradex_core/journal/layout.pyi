from tradex_core.journal.layout import *  # noqa: F403
