from tradex_core.marketdata.layout import *  # noqa: F403
