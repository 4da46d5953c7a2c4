from tradex_core.files.layout import *  # noqa: F403
