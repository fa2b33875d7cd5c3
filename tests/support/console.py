"""The console from outside: its API through a client, and its page in a real browser."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from playwright.sync_api import Browser, sync_playwright

from tests.support.processes import PATIENCE, wait_for

TOKEN = "a-token-for-the-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
CHROMIUM = shutil.which("chromium")


class Api(httpx.Client):
    def __init__(self, url: str) -> None:
        super().__init__(base_url=url, timeout=PATIENCE, trust_env=False)

    def view(self, name: str) -> Any:
        return self.get(f"/api/{name}").raise_for_status().json()

    def ask(self, route: str, token: str = TOKEN, **document: Any) -> httpx.Response:
        headers = {"Authorization": f"Bearer {token}"}
        return self.post(f"/api/{route}", json=document, headers=headers)

    def change(self, action: str, **fields: Any) -> Any:
        """Returns once a plan has taken it in."""
        document = {"action": action, "who": "Operator", "why": "A test", **fields}
        answer = self.post("/api/changes", json=document, headers=BEARER)
        assert answer.status_code == 201, answer.text
        wait_for(lambda: self.view("status")["planned_change"] == answer.json()["id"], "a new plan")
        return answer.json()


@contextmanager
def chromium() -> Iterator[Browser]:
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as browser,
    ):
        yield browser
