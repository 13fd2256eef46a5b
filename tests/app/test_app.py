"""`darkbayes app`, started as a user starts it and used in a real browser."""

import http.client
import json
import shlex
import signal
import subprocess
import sys
import time
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest
from playwright.sync_api import expect

import darkbayes
from darkbayes.cli import main

TABLE = (
    "Lab\tResult\tu\tday\n<b>A</b>\t10,2\t0,3\t1\n-B 1e5\t11,9\t0,5\t2\nC's\t9,1\t0,8\t4\n"
    "D\t10,6\t0,2\t7\nE\t12,6\t0,4\t8\n"
)
COUNTS = "study,ai,n1i,ci,n2i\nA,4,123,11,139\nB,6,306,29,303\nC,3,231,11,220\nD,62,900,48,880\n"
# Milliseconds. Only a failure waits so long.
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its folder holds files that the page must not open, whatever it is told."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "own.py").write_text("open('it-ran', 'w')")
    (folder / "r.csv").write_text("a,b,r\nD,E,0.5\n")
    (folder / "newton-g").write_text("a,1,1\nb,2,1\nc,4,1\n")
    command = [sys.executable, "-m", "darkbayes", "app", "--no-browser", "--workers", "2"]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        process.address, process.folder = process.stdout.readline().split()[-1], folder
        yield process
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


@pytest.fixture
def page(browser, server):
    page, outside, faults = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE)
    own = (server.address, "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or outside.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(server.address)
    expect(result(page)).to_contain_text("6.67422(28) × 10⁻¹¹ m³")
    yield page
    page.close()
    assert (outside, faults) == ([], [])


def result(page):
    return page.locator("#result")


def paste(page, text):
    page.get_by_label("Paste", exact=True).check()
    page.get_by_label("Pasted table").fill(text)


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_text(button, exact=True).click()
    return download.value.path().read_text()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_verdict_on_g_flips_by_keyboard_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    expect(result(page)).to_contain_text("favour the location-scale model")
    expect(result(page)).to_contain_text("factor −0.68")
    switch = page.get_by_label("UWash-00")
    for _ in range(9):  # the link, the source, the set, two folds, and four switches
        page.keyboard.press("Tab")
    page.keyboard.press("Space")
    expect(page.get_by_role("status")).to_contain_text("favour the random effects model")
    expect(switch).to_be_focused()
    expect(switch).not_to_be_checked()
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert result(page).locator("img").evaluate("image => image.naturalWidth > 0")
    page.keyboard.press("Space")
    expect(result(page)).to_contain_text("factor −0.68")


def test_the_command_and_the_python_repeat_what_was_chosen(page, tmp_path, monkeypatch, capsys):
    paste(page, TABLE)
    expect(page.locator("#columns tr", has_text="Result")).to_contain_text("its name")
    page.get_by_label("-B 1e5").uncheck()
    page.get_by_label("day", exact=True).check()
    page.get_by_label("Prior on").select_option("jeffreys")
    page.get_by_text("Correlations", exact=True).click()
    page.get_by_label("Pairs as").fill("D,E,0.3")
    page.get_by_text("More settings").click()
    page.get_by_label("--prior-re").fill("half-normal:2")
    page.get_by_text("the Python that repeat this").click()
    expect(page.locator("#repeat")).to_contain_text("--prior-re half-normal:2")
    expect(result(page)).to_contain_text("for day")
    expect(page.locator("#laboratories")).to_contain_text("<b>A</b>")
    assert page.locator("b").count() == 0

    shown = json.loads(saved(page, "Save the JSON"))
    assert shown["data"]["labels"] == ["<b>A</b>", "C's", "D", "E"]
    assert shown["data"]["correlations"] == [[2, 3, 0.3]]
    assert shown["priors"]["location_scale"] == "jeffreys"
    assert "-B 1e5 (left out)" in saved(page, "Save the report")
    assert "\nC's,1,9.1,0.8," in saved(page, "Save the table")
    monkeypatch.chdir(tmp_path)
    for name in ("pasted.txt", "correlations.txt"):
        (tmp_path / name).write_text(saved(page, f"Save {name}"))
    command, python = page.locator("#repeat pre").all_inner_texts()
    with pytest.raises(SystemExit, match="0"):
        main([*shlex.split(command)[1:], "--json"])
    printed, namespace = json.loads(capsys.readouterr().out), {}
    exec(python, namespace)
    for again in (printed, namespace["result"].to_dict()):
        assert again["coefficients"] == shown["coefficients"]
        assert again["equivalence"] == shown["equivalence"]


def test_a_dropped_workbook_is_read_and_its_columns_can_be_changed(page, tmp_path):
    rows = [["A", 10.2, 0.3, 0.6], ["B", 11.9, 0.5, 0.9], ["C", 9.1, 0.8, 1.0]]
    book = openpyxl.Workbook()
    for row in (["lab", "value", "u", "revised"], *rows):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    page.evaluate(
        """bytes => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], "book.xlsx"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        list((tmp_path / "book.xlsx").read_bytes()),
    )
    expect(page.locator("#columns tr", has_text="revised")).to_contain_text("not used")
    page.get_by_label("Read revised as").select_option("uncertainty")
    labels, values, _, revised = zip(*rows, strict=True)
    expected = darkbayes.consensus(darkbayes.Measurements(values, revised, labels=labels))
    expect(result(page)).to_contain_text(f"value is {expected.value.concise}")


def test_errors_stand_beside_their_input_and_lose_nothing(page):
    paste(page, COUNTS)
    page.get_by_role("button", name="--effect log-or").click()
    expect(result(page)).to_contain_text("a ratio of")
    page.get_by_label("A", exact=True).uncheck()
    page.get_by_label("B", exact=True).uncheck()
    expect(page.locator("#laboratories-error")).to_contain_text("At least 3")
    page.get_by_label("B", exact=True).check()
    broken = COUNTS.replace("306", "3o6")
    page.get_by_label("Pasted table").fill(broken)
    expect(page.locator("#data-error")).to_contain_text("3o6")
    expect(result(page)).to_contain_text("no result yet")
    expect(page.get_by_role("button", name="Save the JSON")).to_be_hidden()
    expect(page.get_by_label("Pasted table")).to_have_value(broken)
    page.get_by_label("Pasted table").fill(COUNTS)
    expect(result(page)).to_contain_text("a ratio of")
    expect(page.get_by_label("A", exact=True)).not_to_be_checked()


def test_the_page_opens_no_file_of_the_server(page, server):
    page.get_by_text("More settings").click()
    page.get_by_label("--prior-re").fill("own.py")
    expect(page.locator("#models-error")).to_contain_text("runs no file")
    assert not (server.folder / "it-ran").exists()
    paste(page, "r.csv")
    expect(page.locator("#data-error")).to_contain_text("pasted.txt has no rows of numbers")
    paste(page, f"# correlations: r.csv\n{TABLE}")
    expect(page.locator("#data-error")).to_contain_text("r.csv, which is not beside it")


def test_cancelling_ends_the_workers_and_a_check_then_runs(page, server):
    page.get_by_text("More settings").click()
    page.get_by_label("--engine").select_option("stan")
    page.get_by_label("--pairs").fill("2")
    expect(page.locator("#repeat")).to_contain_text("--pairs 2")
    page.get_by_role("button", name="Run the MCMC check").click()
    eventually(lambda: len(server.children(recursive=True)) >= 4)  # it has started its workers
    started = server.children(recursive=True)
    server.children()[0].suspend()  # so that the check cannot end by finishing
    page.get_by_role("button", name="Cancel the check").click()
    expect(page.locator("#check-result")).to_contain_text("cancelled")
    eventually(lambda: not any(map(is_alive, started)))

    page.get_by_role("button", name="Run the MCMC check").click()
    expect(page.locator("#check-result")).to_contain_text("MCMC in Stan agree: all 6")
    assert page.get_by_label("Progress of the check").get_attribute("value") == "1"
    expect(page.locator("#check-result")).to_contain_text("check newton-g --pairs 2 --engine stan")
    assert json.loads(saved(page, "Save the check's JSON"))["verdict"] == "agree"
    page.get_by_label("NIST-82").uncheck()
    expect(page.locator("#check-result")).to_be_empty()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_server_answers_only_its_own_host_and_origin(server):
    own = urlsplit(server.address).netloc

    def status(method, path, body=None, **headers):
        connection = http.client.HTTPConnection(own)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        try:
            return connection.getresponse().status
        finally:
            connection.close()

    origin = f"http://{own}"
    assert {c.laddr.ip for c in server.net_connections()} == {"127.0.0.1"}
    assert status("GET", "/") == status("POST", "/analyse", "[]", Origin=origin) == 200
    assert status("GET", "/", Host="site.invalid") == 403
    assert status("POST", "/analyse", "[]") == 403
    assert status("POST", "/check", "[]", Origin="http://site.invalid") == 403
    assert status("POST", "/analyse", "[1]", Origin=origin) == 400
    assert status("POST", "/analyse", Origin=origin, Content_Length=str(10**9)) == 413


def test_a_port_in_use_is_explained(server, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["app", "--no-browser", "--port", str(urlsplit(server.address).port)])
    assert "Cannot listen on port" in capsys.readouterr().err
