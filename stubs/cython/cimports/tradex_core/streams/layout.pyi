from tradex_core.streams.layout import *  # noqa: F403
