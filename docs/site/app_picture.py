"""Takes docs/images/app.png. Run it from the top of the checkout, with Chromium installed."""

import shutil
import subprocess
import sys

from playwright.sync_api import sync_playwright

command = [sys.executable, "-m", "darkbayes", "app", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = server.stdout.readline().split()[-1]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--disable-background-networking", "--disable-component-update"],
            )
            page = browser.new_page(viewport={"width": 1240, "height": 1000})
            page.goto(address)
            page.get_by_role("button", name="Run the MCMC check").wait_for()
            page.screenshot(path="docs/images/app.png", animations="disabled")
    finally:
        server.terminate()
