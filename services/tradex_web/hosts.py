"""The longer names by which a Kubernetes Service is reached."""

import re
from collections.abc import Sequence
from pathlib import Path

RESOLVER_FILE = Path("/etc/resolv.conf")
SEARCH_DOMAIN = re.compile(r"^search[ \t]+([a-z0-9-]+)\.svc\.([a-z0-9.-]*[a-z0-9])", re.MULTILINE)


def cluster_names(listed: Sequence[str]) -> list[str]:
    """Each listed name with no dot, and each listed pod under it, with this pod's namespace and cluster domain.

    The kubelet gives those as the first search domain. A pattern such as `tradex.*` would admit anybody's domain.
    """
    try:
        domain = SEARCH_DOMAIN.search(RESOLVER_FILE.read_text(errors="replace"))
    except OSError:
        return []
    if not domain:
        return []
    namespace, cluster = domain.groups()
    suffixes = namespace, f"{namespace}.svc", f"{namespace}.svc.{cluster}"
    return [f"{name}.{suffix}" for name in listed if name.rpartition(".")[2] in listed for suffix in suffixes]
