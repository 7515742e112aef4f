"""Fixtures for tests against real Home Assistant processes. Run them with `scripts/test e2e`."""

import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from .harness import Demo


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A running demo that the tests of one module share."""
    with Demo(tmp_path_factory.mktemp("demo")) as running:
        yield running


@pytest.fixture
def start_demo(tmp_path_factory):
    """Start demos of this test's own, with `Demo`'s options."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(
            Demo(tmp_path_factory.mktemp("demo"), **options)
        )


@pytest.fixture(scope="module")
def browser():
    """The Chromium on PATH, or else Playwright's own, able to reach loopback only."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
