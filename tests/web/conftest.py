import shutil
import threading

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture(scope="module")
def chromium():
    """`chromium(*flags)` starts a browser."""
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield lambda *flags: driver.chromium.launch(executable_path=program, args=[*QUIET, *flags])


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium("--use-fake-device-for-media-stream", "--deny-permission-prompts")


@pytest.fixture
def visit(browser):
    """`visit(address)` opens a page 800 px wide. The test fails if a script does, or asks another address."""
    pages, faults = [], []

    def open_page(address, within=None):
        pages.append(page := (within or browser).new_page(viewport={"width": 800, "height": 700}))
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith((address, "blob:")) or faults.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def serve():
    """`serve(server)` runs it in a thread, and returns its address."""
    servers = []

    def start(server):
        servers.append(server)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        return f"http://127.0.0.1:{server.port}/"

    yield start
    for server in servers:
        server.shutdown()
