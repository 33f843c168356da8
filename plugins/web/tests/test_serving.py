"""The server as a process: whom it answers, what it keeps, and what it survives."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import psutil
import pytest

import vagus
from vagus_serving import Server
from vagus_web.server import serve

# A reader that never ends, or ends its process, as a decoder might.
TROUBLE = """
import os, pathlib, time, attrs, vagus

@attrs.frozen
class Trouble(vagus.Reader):
    "A reader that hangs or crashes."
    def load(self, entry):
        if entry.recording == "crash":
            os._exit(1)
        pathlib.Path(__file__).with_suffix(".began").touch()
        time.sleep(600)

vagus.register("trouble", Trouble)
"""


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    (file := tmp_path_factory.mktemp("steps") / "trouble.py").write_text(TROUBLE)
    return file


@pytest.fixture(scope="module")
def server(tmp_path_factory, steps):
    arguments = ["--max-upload", 2, "--steps-from", steps]
    with Server(*arguments, temporary=tmp_path_factory.mktemp("temporary")) as server:
        yield server


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def uploads_in(server):
    return [
        file.name for file in server.temporary.glob("**/files/*") if "vagus-model" not in str(file)
    ]


def test_it_listens_on_loopback_alone(server):
    sockets = [each for process in server.processes() for each in process.net_connections()]
    assert {each.laddr for each in sockets if each.status == "LISTEN"} == {
        ("127.0.0.1", server.port)
    }


@pytest.mark.parametrize("path", ["/", "/index.html", "/api/about", "/wrong/", "/%C3%A9/", "//"])
def test_nothing_is_served_without_the_token(server, path):
    for method in ("GET", "POST"):
        status, _, body = server.request(method, path)
        assert status == 403
        assert server.root.strip("/").encode() not in body
    assert server.request("GET", server.root[:-2] + "/")[0] == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_other_hosts_and_origins_are_refused_even_with_the_token(server, headers):
    assert server.request("GET", server.root, headers=headers)[0] == 403
    assert server.request("POST", f"{server.root}api/about", headers=headers)[0] == 403


def test_the_page_is_neither_stored_nor_framed(server):
    own = {"Host": f"localhost:{server.port}", "Origin": f"http://localhost:{server.port}"}
    status, headers, body = server.request("GET", server.root, headers=own)
    assert (status, headers["Cache-Control"]) == (200, "no-store")
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert b"not a medical device" in body
    assert b"MIT License" in server.request("GET", f"{server.root}uplot/LICENSE")[2]


@pytest.mark.parametrize(
    "path", ["../server.py", "%2e%2e/server.py", "uplot/../../py.typed", "uplot"]
)
def test_no_path_leads_out_of_the_page(server, path):
    assert server.request("GET", server.root + path)[0] == 404


def test_only_actions_can_be_called(server, tmp_path):
    for name in ("read_upload", "__init__", "offers"):
        status, reply = server.post(f"recording/{name}", folder=str(tmp_path), options="")
        assert (status, reply) == (422, f"There is no action {name!r}.")
    assert server.post("elsewhere/view")[0] == 404
    assert server.post("recording/view", b"[")[0] == 400


def test_an_upload_is_removed_and_its_name_is_no_path(server, heartbeat):
    status, reply = server.upload({"../../up.wav": heartbeat.read_bytes()})
    assert (status, reply["name"], reply["end_s"]) == (200, ".._.._up", 10)
    assert uploads_in(server) == list(server.temporary.rglob("*up.wav")) == []


def test_an_upload_is_held_to_its_limit_and_its_announced_size(server):
    def announcing(size):
        return f"upload?about={quote(json.dumps({'files': [['a.wav', size]]}))}"

    status, reply = server.post(announcing(2_000_001), b"x")
    assert status == 413
    assert "the limit is 2 MB" in reply
    assert [server.post(announcing(size), b"12345")[0] for size in (4, 6, -1, "5")] == [400] * 4
    assert uploads_in(server) == []


def test_a_damaged_file_gets_the_command_lines_message(server, tmp_path):
    (tmp_path / "bad.wav").write_bytes(junk := b"RIFF and then nothing of use")
    with pytest.raises(vagus.VagusError) as error:
        vagus.inspect(tmp_path / "bad.wav")
    assert server.upload({"bad.wav": junk}) == (422, str(error.value).replace(f"{tmp_path}/", ""))
    assert uploads_in(server) == []


def test_a_slow_job_holds_up_no_other_view_and_can_be_stopped(server, steps):
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(server.upload, {"hang.bin": b"x"}, "data.use=trouble")
        try:
            wait_until(steps.with_suffix(".began").exists)
            stream = server.post("live/start", rate_hz=4000)[1]
            assert server.post(f"hear/{stream}", bytes(16000))[1]["time_s"] == 1
            assert not slow.done()
        finally:
            server.post("recording/stop")
        assert slow.result() == (422, "Stopped.")
    assert uploads_in(server) == []


def test_the_server_outlives_a_crashed_reader(server):
    status, reply = server.upload({"crash.bin": b"x"}, "data.use=trouble")
    assert status == 422
    assert "The server goes on" in reply
    assert server.post("recording/close", id="none") == (200, None)


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_no_process_and_no_file_outlives_the_server(tmp_path, ending):
    with Server(temporary=tmp_path) as server:
        assert server.post("about")[0] == 200
        workers = server.processes()[1:]
        assert workers
        assert list(tmp_path.iterdir())
        getattr(server.process, ending)()
        assert (server.process.wait() == 0) == (ending == "terminate")
    wait_until(lambda: not any(map(is_alive, workers)))
    assert list(tmp_path.iterdir()) == []


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_mistakes_are_told_before_anything_is_served(tmp_path):
    with pytest.raises(vagus.VagusError, match=r"absent\.vagus does not exist"):
        serve(tmp_path / "absent.vagus", browser=False)
    with pytest.raises(vagus.VagusError, match="is no run, and holds no file"):
        serve(tmp_path, port=0, browser=False)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(vagus.VagusError, match="it is in use"),
    ):
        serve(port=taken.getsockname()[1], browser=False)
