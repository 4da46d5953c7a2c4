"""As much of a Kubernetes API server as the Lease needs, on loopback. `make check-cluster` has the real one."""

import itertools
import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.deploy.manifests import run
from tests.support.outside import tool

NAMESPACE = "markets"
LEASES = f"/apis/coordination.k8s.io/v1/namespaces/{NAMESPACE}/leases"
SERVICES = f"/api/v1/namespaces/{NAMESPACE}/services"


def status(code, reason):
    return code, {"kind": "Status", "apiVersion": "v1", "code": code, "reason": reason, "message": reason}


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        if self.headers["Authorization"] != f"Bearer {self.server.token}":
            code, answer = status(401, "Unauthorized")
        else:
            self.server.requests.append((self.command, self.path))
            code, answer = self.server.before(self.command, self.path) or self.server.do(self.command, self.path, body)
        text = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        self.send_response(code)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_PUT = do_PATCH = answer

    def log_message(self, *_):
        pass


class ApiServer(ThreadingHTTPServer):
    """`folder` gets what a pod has of its service account. `before` may change things, or answer in its place."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.objects = {}
        self.requests = []
        self.versions = itertools.count(1)
        self.before = lambda method, path: None
        self.issue_token("first")
        (folder / "namespace").write_text(NAMESPACE)
        options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=api -keyout key -out ca.crt"
        run(tool("openssl"), *options.split(), "-addext", "subjectAltName=IP:127.0.0.1", cwd=folder)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(folder / "ca.crt", folder / "key")
        self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def issue_token(self, token):
        self.token = token
        (self.folder / "token").write_text(token)

    def save(self, path, content):
        metadata = content.get("metadata", {}) | {"resourceVersion": str(next(self.versions))}
        self.objects[path] = content | {"metadata": metadata}
        return 200, self.objects[path]

    def do(self, method, path, body):
        stored = self.objects.get(path)
        if method == "GET":
            return (200, stored) if stored else status(404, "NotFound")
        version = body["metadata"].get("resourceVersion")
        if method == "PUT" and stored and not version:
            return status(422, "Invalid")
        if version and version != (stored and stored["metadata"]["resourceVersion"]):
            return status(409, "Conflict")
        if method == "PATCH":
            body = stored | {"spec": {"selector": stored["spec"]["selector"] | body["spec"]["selector"]}}
        return self.save(path, body)
