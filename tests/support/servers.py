"""A real Varnish or nginx on a loopback port, set up as `uecp plan` says, and then stopped."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from textwrap import dedent

from uecp_pyomo.cli.printing.rules import NGINX_STEPS

LOOPBACK = "127.0.0.1"
PROGRAMS = {"varnish": "varnishd", "nginx": "nginx"}
_PATIENCE = 60  # Seconds for a server to start or stop.


def program(name):
    """Debian keeps servers in a folder that is not on a user's path."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")


def free_ports(count):
    listeners = [socket.create_server((LOOPBACK, 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


class Client:
    """One connection, which sends a URL's bytes as they are."""

    def __init__(self, port):
        self._socket = socket.create_connection((LOOPBACK, port), timeout=_PATIENCE)
        self._file = self._socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()
        self._socket.close()

    def get(self, url, host=b"site.test", headers=b""):
        """The status, the headers and the body."""
        self._socket.sendall(b"GET %s HTTP/1.1\r\nHost: %s\r\n%s\r\n" % (url, host, headers))
        status, fields = int(self._file.readline().split()[1]), {}
        while line := self._file.readline().strip():
            name, _, value = line.partition(b":")
            fields[name.lower()] = value.strip()
        return status, fields, self._file.read(int(fields.get(b"content-length", 0)))


@contextmanager
def _running(command, folder, port):
    log = folder / "server.log"
    with log.open("wb") as out:
        server = subprocess.Popen(command, stdout=out, stderr=out, start_new_session=True)
    try:
        deadline = time.monotonic() + _PATIENCE
        while not _listens(port):
            assert server.poll() is None, log.read_text(errors="replace")[-2000:]
            assert time.monotonic() < deadline, f"{command[0]} did not start"
            time.sleep(0.02)
        yield server
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(_PATIENCE)
        with suppress(ProcessLookupError):  # The group is the server and its workers alone.
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def varnish(folder, origin, rules, size=50_000_000, ttl=0, parameters=()):
    """Its port, and a function that reloads the rules. ``ttl`` is its lifetime without them."""
    (port,), main, work = free_ports(1), folder / "main.vcl", folder / "work"
    include = f'include "{rules}";' if rules else ""
    main.write_text(
        f'vcl 4.1;\n{include}\nimport std;\nbackend origin {{ .host = "{LOOPBACK}:{origin}"; }}\n'
    )
    command = [program("varnishd"), "-F", "-j", "none", "-n", work, "-f", main, "-t", str(ttl)]
    command += ["-a", f"{LOOPBACK}:{port}", "-T", f"{LOOPBACK}:0", "-s", f"malloc,{size}"]
    for parameter in ("vsl_space=1M", "thread_pool_min=10", *parameters):
        command += ["-p", parameter]

    def reload():
        name = f"renewed{time.monotonic_ns()}"
        for order in (["vcl.load", name, main], ["vcl.use", name]):
            admin = [program("varnishadm"), "-t", str(_PATIENCE), "-n", work, *order]
            subprocess.run(admin, check=True, capture_output=True)

    with _running(command, folder, port):
        yield port, reload


@contextmanager
def nginx(folder, origin, rules, size=50_000_000, ttl=0):
    """As `varnish`. The server behind the cache is the very one that the command prints."""
    port, behind = free_ports(2)
    steps = NGINX_STEPS.format(rules).replace("8079", str(behind))
    steps = steps.replace("ORIGIN", f"{LOOPBACK}:{origin}")
    top, where_cached = (
        dedent("\n".join(line for line in part.splitlines() if line.startswith(" ")))
        for part in steps.split("Where you cache")
    )
    if not rules:
        top = f"upstream origin {{ server {LOOPBACK}:{origin}; keepalive 32; }}"
        where_cached = "proxy_pass http://origin; proxy_http_version 1.1;"
        where_cached += 'proxy_set_header Connection "";'
    http = f"""{top}
        proxy_cache_path {folder}/cache keys_zone=all:20m max_size={size} inactive=30d;
        server {{
            listen {LOOPBACK}:{port};
            location / {{
                proxy_cache all;
                {f"proxy_cache_valid 200 {ttl}s;" if ttl else ""}
                {where_cached}
            }}
        }}"""
    with plain_nginx(folder, http, port) as server:
        yield port, lambda: _reload_nginx(server, folder)


def plain_nginx(folder, http, port):
    """As root, its workers would otherwise become a user who cannot enter the folder."""
    user = f"user {getpass.getuser()};" if os.geteuid() == 0 else ""
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"{user} daemon off; pid {folder}/pid; error_log stderr notice; events {{}}\n"
        f"http {{ access_log off; keepalive_requests 100000000; {temporary}\n{http}\n}}\n"
    )
    return _running([program("nginx"), "-p", folder, "-c", folder / "nginx.conf"], folder, port)


def _reload_nginx(server, folder):
    """It has the new rules once an old worker is leaving, which closes its connections."""

    def left():
        return (folder / "server.log").read_bytes().count(b"gracefully shutting down")

    before, deadline = left(), time.monotonic() + _PATIENCE
    server.send_signal(signal.SIGHUP)
    while left() == before:
        assert time.monotonic() < deadline, "nginx did not reload"
        time.sleep(0.02)


SERVERS = {"varnish": varnish, "nginx": nginx}
