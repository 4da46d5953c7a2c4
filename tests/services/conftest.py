import subprocess
from pathlib import Path

import pytest

from tests.support.outside import missing, tool


@pytest.fixture
def small_disk():
    """Makes a file system of a given size, mounted in a namespace of its own so that it ends with the test."""
    holders = []

    def make(size, mount_point):
        """Returns the way to it from here, and the start of a command that runs where it is mounted."""
        mount_point.mkdir(parents=True, exist_ok=True)
        script = f'mount -t tmpfs -o size={size} tmpfs "$0" && echo mounted && exec cat'
        command = [tool("unshare"), "--map-root-user", "--mount", "sh", "-c", script, mount_point]
        holders.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if holders[-1].stdout.readline() != b"mounted\n":
            missing("this user may not mount a file system")
        enter = [tool("nsenter"), "--target", str(holders[-1].pid), "--user", "--mount", "--preserve-credentials"]
        return Path(f"/proc/{holders[-1].pid}/root{mount_point}"), enter

    yield make
    for holder in holders:
        holder.communicate()
