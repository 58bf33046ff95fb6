"""The workbench on a port of its own, and visitors of it with and without a browser."""

import re
import socket
import threading
from contextlib import closing, contextmanager

import httpx

from focibase.web.server import server_for


@contextmanager
def serving(door, public=None, upload_mb=2):
    """In this process, which saves the imports. Yields its address."""
    server = server_for(door, public, upload_mb)
    with socket.create_server(("127.0.0.1", 0)) as listener, closing(door):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


class Guest(httpx.Client):
    def __init__(self, address):
        super().__init__(base_url=address, timeout=120, trust_env=False)

    def token(self):
        return re.search(r'name="csrf" content="(.*?)"', self.get("/").text)[1]

    def send_form(self, path, files=None, **fields):
        return self.post(path, data={"csrf": self.token(), **fields}, files=files)

    def act(self, path, files=None, **fields):
        """Returns the page that it leads to."""
        answer = self.send_form(path, files, **fields)
        assert answer.status_code == 303, answer.text
        return answer.headers["location"]

    def values(self, path, **query):
        answer = self.get(httpx.URL(path).copy_merge_params({"format": "json", **query}))
        assert answer.status_code == 200, answer.text
        return answer.json()


class Keyboard:
    """A page of Chromium that is worked by keys, and notes what goes wrong in it."""

    def __init__(self, page):
        self.page, self.errors = page, []
        page.set_default_timeout(180_000)
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))

    def press(self, *keys):
        """Each when the one before has been dealt with."""
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def enter(self, first, *others):
        """Into one field after another."""
        self.page.keyboard.type(first)
        for text in others:
            self.page.keyboard.press("Tab")
            self.page.keyboard.type(text)
        self.press("Enter")

    def leave_by(self, *keys, to):
        for key in keys:
            self.page.keyboard.press(key)
        self.page.wait_for_url(re.compile(to))

    def settle(self):
        self.page.locator("[aria-busy]").first.wait_for(state="detached")

    def text(self, selector):
        return " ".join(self.page.locator(selector).first.inner_text().split())

    def paste(self, text, html=""):
        self.page.evaluate(
            """([text, html]) => {
                const clipboardData = new DataTransfer();
                clipboardData.setData("text/plain", text);
                clipboardData.setData("text/html", html);
                const options = { clipboardData, bubbles: true, cancelable: true };
                document.activeElement.dispatchEvent(new ClipboardEvent("paste", options));
            }""",
            [text, html],
        )

    def drop(self, files):
        self.page.evaluate(
            """(files) => {
                const dataTransfer = new DataTransfer();
                for (const [name, bytes] of Object.entries(files)) {
                    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
                }
                const options = { dataTransfer, bubbles: true, cancelable: true };
                document.body.dispatchEvent(new DragEvent("drop", options));
            }""",
            {name: list(content) for name, content in files.items()},
        )
