"""Starting ``vagus serve`` and Chromium, for the page's tests and benchmark."""

import contextlib
import http.client
import json
import os
import shutil
import subprocess
import sys
from urllib.parse import quote, urlsplit

import psutil


class Server:
    """``vagus serve`` on a free port of the loopback address, with its own temporary folder."""

    def __init__(self, *arguments, temporary):
        temporary.mkdir(parents=True, exist_ok=True)
        self.temporary = temporary
        command = [sys.executable, "-m", "vagus", "serve", "--no-browser", "--port", "0"]
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": str(temporary)},
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address, "the server did not start"
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.communicate()

    def processes(self):
        own = psutil.Process(self.process.pid)
        return [own, *own.children(recursive=True)]

    def request(self, method, path, body=None, headers=None):
        """The status, headers and body of the response. The path is sent exactly as given."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.headers, response.read()

    def post(self, path, body=b"", **arguments):
        """The status, and the reply as an object, a text or bytes."""
        body = body or json.dumps(arguments).encode()
        status, headers, reply = self.request("POST", f"{self.root}api/{path}", body)
        if headers.get_content_type() == "application/json":
            return status, json.loads(reply)
        return status, reply.decode() if headers.get_content_maintype() == "text" else reply

    def upload(self, files, options=""):
        """Drop files, given as their contents by name."""
        about = {"files": [[name, len(data)] for name, data in files.items()], "options": options}
        return self.post(f"upload?about={quote(json.dumps(about))}", b"".join(files.values()))


@contextlib.contextmanager
def chromium(microphone):
    """A browser that resolves no name, and whose microphone plays a WAV file over and over."""
    from playwright.sync_api import sync_playwright

    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={microphone}",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        yield browser
        browser.close()
