from tradex_core.desk.layout import *  # noqa: F403
