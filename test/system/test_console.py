import json
import re
import socket
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest
from playwright.sync_api import expect

from nnrep.cli import main
from support.consoles import browsing, console, needs_chromium
from support.rig import POLICY, REPAIR
from support.waiting import eventually

MARKUP = "<img src=x onerror=document.body.remove()>"


@contextmanager
def walking(rig):
    stop = Event()
    with ThreadPoolExecutor(1) as pool:
        walk = pool.submit(rig.walk, speed=1.0, stop=stop.is_set)
        try:
            yield
        finally:
            stop.set()
        walk.result()


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fetch(address, body=None, **headers):
    request = urllib.request.Request(address, body and json.dumps(body).encode(), headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


@needs_chromium
def test_a_limit_is_tightened_repaired_approved_rolled_back_and_loosened(start, tmp_path):
    rig = start(monitor={}, repair={}, watchdog={})
    rig.walk(40)
    with console(tmp_path) as (process, address), browsing(address) as page, walking(rig):
        limit, share = page.locator(".expression").first, page.locator(".row output").first
        expect(limit).to_have_value("-14 <= ankle <= 24")
        limit.fill("24 <= ankle <= -14")
        click(page, "Apply")
        expect(page.locator("#limits-answer")).to_contain_text(re.compile("othing can satisfy"))
        limit.fill("-14 <= ankle <= 9")
        click(page, "Preview")
        expect(page.locator("#limits-answer")).to_contain_text(re.compile(r"would act on [1-9]"))
        assert rig.running().version == 1
        page.get_by_label("Reason").fill(MARKUP)
        click(page, "Apply")
        expect(page.locator("#history tr").first).to_contain_text(MARKUP)
        expect(share).to_have_class(re.compile("broken"))
        expect(page.locator("#headline")).to_contain_text("because the guard acts")

        rig.process(REPAIR).children()[0].suspend()  # so that the repair cannot end first
        click(page, "Repair")
        expect(page.locator("#progress")).to_be_visible()
        click(page, "Cancel")
        expect(page.locator("#repair-answer")).to_contain_text("Cancelled")

        click(page, "Repair")
        expect(page.locator("#repair-answer")).to_contain_text("Awaiting approval")
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Read the report").click()
        expect(opened.value.locator("body")).to_contain_text("Not swapped until it is approved")
        opened.value.close()
        click(page, "Approve")
        expect(page.locator("#version")).to_have_text("version 3")
        expect(page.locator("#headline")).to_have_text("Within limits, and proved")
        expect(page.locator("#before")).to_have_text("before: version 2")
        eventually(lambda: sum(step.version == 3 for step in rig.witness.steps[:]) > 250)
        expect(share).to_have_text("0%")

        click(page, "Roll back")
        expect(page.locator("#history tr").first).to_contain_text("rollback")
        expect(share).to_have_class(re.compile("broken"))
        limit.fill("-14 <= ankle <= 22")
        click(page, "Apply")
        click(page, "Keep the running limits")
        expect(page.locator("#limits-answer")).to_contain_text("not changed")
        assert "<= 9" in rig.running().spec
        click(page, "Apply")
        click(page, "Loosen")
        eventually(lambda: "<= 22" in rig.running().spec)

        rig.process(POLICY).suspend()
        expect(page.locator("#verdict")).to_have_class(re.compile("lost|danger"))
        rig.process(POLICY).resume()
        expect(page.locator("#headline")).to_contain_text("Within limits")
        running, ticks = rig.running(), len(rig.witness.steps)
        process.kill()
        expect(page.locator("#headline")).to_have_text("No contact with the console")
        expect(page.get_by_role("button", name="Roll back")).to_be_disabled()
        eventually(lambda: len(rig.witness.steps) > ticks + 50)
        assert rig.running() == running


def test_only_its_own_page_is_served_and_bad_requests_change_nothing(start, tmp_path):
    rig = start()
    with console(tmp_path) as (process, address):
        origin, token = address.rstrip("/").rsplit("/", 1)
        listening = [c.laddr.ip for c in process.net_connections("tcp") if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"] and "nnrep console" in fetch(address)[1]
        change = {"limits": [["range", "0 <= ankle <= 1"]], "loosen": True}
        for path, body in (("", None), ("main.js", None), ("api/limits", change)):
            assert fetch(f"{origin}/{path}", body)[0] == 403
            assert fetch(f"{origin}/{token[::-1]}/{path}", body)[0] == 403
            assert fetch(address + path, body, Host="example.invalid")[0] == 403
            for foreign in ("http://example.invalid", "http://127.0.0.1:1", "null"):
                assert fetch(address + path, body, Origin=foreign)[0] == 403
        for bad in ([1], {"limits": [1]}, {**change, "loosen": "no"}, {"limits": [["a", "b"]] * 2}):
            assert fetch(f"{address}api/limits", bad)[0] == 400
        assert rig.running().version == 1
        assert json.loads(fetch(f"{address}api/limits", change, Origin=origin)[1])["ok"]
        process.terminate()
        assert process.wait() == 0


@pytest.mark.parametrize("taken", [True, False])
def test_a_port_that_cannot_be_had_is_refused(capsys, taken):
    with socket.create_server(("127.0.0.1", 0)) as other:
        assert main(["console", "--port", str(other.getsockname()[1] if taken else 70000)]) == 2
    assert "--port" in capsys.readouterr().err
