"""The arbiter on Kubernetes: a Lease holds the record, and the clients' Service is pointed at the pod that it names.

Both have the StatefulSet's name. Nothing is renewed, since the two pods judge each other by their own link.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import httpx2
import msgspec
import structlog
from lightkube import ApiError, Client, ConfigError, KubeConfig
from lightkube.models.coordination_v1 import LeaseSpec
from lightkube.models.meta_v1 import ObjectMeta
from lightkube.resources.coordination_v1 import Lease
from lightkube.resources.core_v1 import Service
from lightkube.types import PatchType

from tradex_core.errors import InputError
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Record
from tradex_persister.replication.arbiter import ArbiterAway

SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount"
RECORD_ANNOTATION = "tradex/record"
POD_LABEL = "statefulset.kubernetes.io/pod-name"
TIMEOUT_S = 2
SWAP_ATTEMPTS = 3
ROUTE_CHECK_S = 5  # an `apply` may have put the selector back


def connect() -> Client:
    """To the API server that the pod was given. No kubeconfig or proxy is looked for."""
    try:
        return Client(
            KubeConfig.from_service_account(SERVICE_ACCOUNT), timeout=httpx2.Timeout(TIMEOUT_S), trust_env=False
        )
    except (ConfigError, OSError) as error:
        raise InputError(f"pod_name needs the pod's service account: {error}") from None
    except KeyError as error:
        raise InputError(f"pod_name is for a pod on Kubernetes, which sets {error.args[0]}") from None


def pod_of(record: Record) -> str:
    return record.primary.partition("/")[0]


class LeaseArbiter:
    def __init__(self, settings: Settings) -> None:
        found = re.fullmatch(r"([a-z0-9][a-z0-9.-]*)-([0-9]+)", settings.pod_name)
        if not found:
            raise InputError(
                f"pod_name must be that of a StatefulSet's pod, such as tradex-0, not {settings.pod_name!r}"
            )
        self.name = settings.pod_name
        self.exchange = found[1]
        self.may_found = found[2] == "0"
        self.api = connect()
        self.routed_to = ""
        self.routed_at = 0.0
        self.routing_trouble = ""
        self.log = structlog.get_logger()

    def read(self) -> Record | None:
        with self.asking("read the Lease"):
            record = record_of(self.fetch_lease())
        if record:
            self.keep_routed(pod_of(record))
        return record

    def swap(self, old: Record | None, new: Record) -> bool:
        with self.asking("write the Lease"):
            for _ in range(SWAP_ATTEMPTS):  # somebody may edit the Lease and leave its record
                lease = self.fetch_lease()
                if record_of(lease) != old:
                    return False
                if self.store(lease, new):
                    self.keep_routed(pod_of(new))
                    return True
        raise ArbiterAway(f"cannot write the Lease {self.exchange}: something else keeps changing it")

    @contextmanager
    def asking(self, what: str) -> Iterator[None]:
        try:
            yield
        except (httpx2.HTTPError, ConfigError, OSError, msgspec.DecodeError) as error:
            raise ArbiterAway(f"cannot {what} {self.exchange}: {error}") from None

    def fetch_lease(self) -> Lease | None:
        try:
            return self.api.get(Lease, self.exchange)
        except ApiError as error:
            if error.status.reason == "NotFound":  # and not any proxy's 404
                return None
            raise

    def store(self, lease: Lease | None, record: Record) -> bool:
        """False if the Lease is no longer as it was fetched. A PUT with no version can only create."""
        metadata = lease.metadata if lease and lease.metadata else ObjectMeta(name=self.exchange)
        metadata.annotations = (metadata.annotations or {}) | {RECORD_ANNOTATION: msgspec.json.encode(record).decode()}
        shown = LeaseSpec(holderIdentity=pod_of(record))  # for `kubectl get lease`
        try:
            self.api.replace(Lease(metadata=metadata, spec=shown))
        except ApiError as error:
            if error.status.code == HTTPStatus.CONFLICT:
                return False
            if error.status.code == HTTPStatus.UNPROCESSABLE_ENTITY and not lease and self.fetch_lease():
                return False
            raise
        return True

    def keep_routed(self, pod: str) -> None:
        """A failure is no failure of the arbiter, and the next read tries again."""
        if pod == self.routed_to and time.monotonic() < self.routed_at + ROUTE_CHECK_S:
            return
        try:
            with self.asking("route the Service"):
                self.route(pod)
        except ArbiterAway as error:
            if self.routing_trouble != str(error):
                self.log.warning("clients may not reach the primary", cause=str(error))
            self.routing_trouble = str(error)
        else:
            self.routing_trouble = ""

    def route(self, pod: str) -> None:
        """Both pods do this. The Lease is read after the Service, so a slow one cannot undo a newer route."""
        service = self.api.get(Service, self.exchange)
        assert service.metadata and service.spec
        if (service.spec.selector or {}).get(POD_LABEL) != pod:
            record = record_of(self.fetch_lease())
            if not record or pod_of(record) != pod:
                return
            version = {"resourceVersion": service.metadata.resourceVersion}
            change = {"metadata": version, "spec": {"selector": {POD_LABEL: pod}}}
            try:
                self.api.patch(Service, self.exchange, change, patch_type=PatchType.MERGE)
            except ApiError as error:
                if error.status.code == HTTPStatus.CONFLICT:
                    return
                raise
            self.log.info("routed the Service", to=pod)
        self.routed_to = pod
        self.routed_at = time.monotonic()


def record_of(lease: Lease | None) -> Record | None:
    annotations = (lease.metadata.annotations or {}) if lease and lease.metadata else {}
    if RECORD_ANNOTATION not in annotations:
        return None
    return msgspec.json.decode(annotations[RECORD_ANNOTATION], type=Record)
