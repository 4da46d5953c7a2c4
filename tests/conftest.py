import signal

from tests.support.live import LiveExchange

LONGEST_FILES = {"test_simulation.py", "test_pair.py", "test_takeover.py", "test_browser.py", "test_fuzz.py"}


def pytest_configure():
    LiveExchange.forks_services = True
    # A script's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """A worker takes a file at a time, so a long one that came last would leave the other cores idle."""
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)
