from tradex_oms.layout import *  # noqa: F403
