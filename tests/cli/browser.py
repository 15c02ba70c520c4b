"""A real browser at a laptop's width."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 90_000
SCREEN = {"width": 1366, "height": 768}


@contextmanager
def laptop(server):
    """Lend a page that reaches the server and local files, and nothing else."""

    def relay(route):
        address = route.request.url
        if address.startswith("file:"):
            route.continue_()
        # The UI's assistant would have the server look for language models.
        elif address.startswith(f"{server}/") and "/assistant/" not in address:
            route.fulfill(response=route.fetch())
        else:
            route.abort()

    # Chromium probes an outside address whenever it resolves a host, even 127.0.0.1.
    flags = ["--host-resolver-rules=MAP * ^NOTFOUND", "--no-proxy-server", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = browser.new_page(viewport=SCREEN)
        page.route("**/*", relay)
        page.set_default_timeout(PATIENCE)
        # The assistant's panel opens on a first visit, and takes a quarter of the screen.
        close = page.locator('[data-component-id="mlflow.assistant.chat_panel.close"]')
        page.add_locator_handler(close, lambda: close.click())
        try:
            yield page
        finally:
            page.unroute_all(behavior="ignoreErrors")
            browser.close()
