"""The HTML report and the SVG ladder, in headless Chromium."""

import gzip
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect
from traces import HOSTILE, tagged, write_d_channel, write_many_holds

ROOT = Path(__file__).parents[2]
PROGRAM = os.environ.get("CALLSTATE_PROGRAM", ROOT / "target/debug/callstate")
ROWS = "#sessions tbody tr"
QUOTED = (
    "[...document.querySelectorAll('.log div')].map(line => line.firstChild.textContent + '|' + line.lastChild.data)"
)


@pytest.fixture
def view(browser, tmp_path):
    """Opens a command's output, and fails the test on any script error, dialog or further request."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_output(name, *words):
        subprocess.run([PROGRAM, *words, "-q", "-o", tmp_path / name], check=True)
        page.goto((tmp_path / name).as_uri())
        return page

    yield open_output
    page.close()
    assert trouble == []


def test_it_opens_on_what_went_wrong(view):
    page = view("report.html", "report", "--separate", "--service", "transfer", ROOT / "captures/ect")
    expect(page.locator("h1")).to_contain_text(re.compile(r"17 of \d+ sessions failed.*; \d+ proven faults"))
    expect(page.locator("#problems")).to_contain_text("transfer failed with notAvailable")
    expect(page.locator("#findings")).to_contain_text("ect-call-not-cleared")
    expect(page.locator("#responses")).to_contain_text("explicitEctExecute")
    assert page.locator("#timeline span.failed").count() > 1
    expect(page.locator(ROWS).first).to_contain_text("failed")


def test_failed_sessions_come_before_those_that_only_broke_a_rule(view):
    files = [ROOT / f"captures/ect/{name}.pcap" for name in ["fault-ect-result-in-facility", "ect-implicit-refused"]]
    page = view("report.html", "report", "--separate", *files)
    outcomes = page.locator(f"{ROWS} td:nth-child(4)").all_inner_texts()
    assert outcomes == sorted(outcomes) and set(outcomes) == {"failed", "succeeded"}


def test_calls_and_events_are_listed_and_the_summary_leads_to_a_ladder(view, tmp_path):
    def setup(reference):
        return (False, bytes([8, 1, reference, 5]) + bytes.fromhex("04038090a3 1803a98381") + tagged(0x70, b"\x815550"))

    answered = [setup(1), (True, b"\x08\x01\x81\x07"), (False, bytes.fromhex("0801015a08028090"))]
    refused = [setup(2), (True, bytes.fromhex("0801825a080282a2"))]
    restarted = [setup(3), (True, b"\x08\x01\x83\x07")]
    restart = [(True, bytes.fromhex("08010046790187")), (False, bytes.fromhex("0801804e790187"))]
    capture = write_d_channel(tmp_path / "calls.pcap", answered + refused + restarted + restart)
    page = view("report.html", "report", capture)
    expect(page.locator("h1")).to_have_text("2 of 3 calls failed or dropped")
    expect(page.locator("#calls tbody td:nth-child(4)")).to_have_text(["dropped", "failed", "answered"])
    expect(page.locator("#events")).to_contain_text("restart")
    expect(page.locator("#links")).to_contain_text("66.7%")
    expect(page.locator("#sessions")).to_be_hidden()
    page.locator("#problems tr", has_text="failed call").get_by_role("link").click()
    expect(page.locator("#detail svg .refusal")).to_contain_text("cause 34 (no circuit/channel")
    expect(page.locator("#detail code").first).to_have_text("frame.number in {4, 5}")


def test_a_direction_mark_does_not_reach_the_page(view, tmp_path):
    capture = tmp_path / "a\u200fb.pcap"
    shutil.copy(ROOT / "captures/ect/ect-implicit-refused.pcap", capture)
    expect(view("report.html", "report", capture).locator("#scope")).to_contain_text("a\ufffdb.pcap")


def test_the_time_span_is_from_the_earliest_message_to_the_latest(view):
    files = [ROOT / f"captures/ect/ect-{name}-refused.pcap" for name in ["explicit", "implicit"]]
    page = view("report.html", "report", "--separate", *files)
    expect(page.locator("#scope")).to_contain_text(re.compile(r"2024-03-10 \S+ to 2024-03-22"))


def test_the_keyboard_searches_sorts_and_opens_a_session(view):
    page = view("report.html", "report", ROOT / "captures/ect/ect-implicit-refused.pcap")
    page.keyboard.press("/")
    page.keyboard.type("Transfer 5550185")
    expect(page.locator(ROWS)).to_have_count(4)
    for key in ["Tab", "Enter", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator(ROWS).first).to_contain_text("supplementaryServiceInteractionNotAllowed")
    for key in ["Tab"] * 6 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#detail svg")).to_contain_text("ECT Implicit Request")
    expect(page.locator("#detail svg .refusal")).to_contain_text("supplementaryServiceInteractionNotAllowed")
    expect(page.locator("#detail code").first).to_have_text("frame.number in {98, 100}")
    page.get_by_role("button", name="98 FACILITY").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("operation: ectExecute")
    for key in ["Tab", "ArrowDown", "ArrowDown"]:
        page.keyboard.press(key)
    expect(page.locator("dialog .marked")).to_have_text([re.compile("messageType: FACILITY"), "62"])
    page.keyboard.press("ArrowRight")
    expect(page.locator("dialog header")).to_contain_text("frame 100")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="98 FACILITY")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator(f"{ROWS} a").first).to_be_focused()


@pytest.mark.parametrize("encode", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_message_shows_its_lines_of_the_log(view, tmp_path, encode):
    lines = (ROOT / "captures/logs/cisco.log").read_text().splitlines()
    (tmp_path / "router.log").write_bytes(encode("\r\n".join(lines)))
    page = view("report.html", "report", tmp_path / "router.log")
    page.locator("#calls a").first.click()
    page.locator("#detail [data-row]").first.click()
    quoted = [re.fullmatch(r"(\d+)\|(.*)", line).groups() for line in page.evaluate(QUOTED)]
    assert len(quoted) > 1 and all(lines[int(number) - 1].rstrip() == text for number, text in quoted)
    expect(page.locator("dialog header")).to_contain_text(f"line {quoted[0][0]}")


def test_a_converted_log_has_line_numbers_and_no_text(view, tmp_path):
    capture = tmp_path / "converted.pcapng"
    subprocess.run([PROGRAM, "convert", "-q", "-o", capture, ROOT / "captures/logs/cisco.log"], check=True)
    page = view("report.html", "report", capture)
    page.locator("#calls a").first.click()
    page.locator("#detail [data-row]").last.click()
    expect(page.locator("dialog header")).to_contain_text(re.compile(r"line \d+"))
    assert page.evaluate(QUOTED) == []


def test_pseudonyms_leave_no_number_in_bytes_or_in_lines(monkeypatch):
    monkeypatch.setenv("CALLSTATE_REDACT_KEY", "secret")
    log = ROOT / "captures/logs/libpri-on.log"
    number = json.loads(subprocess.check_output([PROGRAM, "calls", "-q", "--format=jsonl", log]))["called"]
    forms = [number, number.encode().hex(), number.encode().hex(" ")]
    for flags, expected in [([], [True] * 3), (["--redact"], [False] * 3)]:
        report = subprocess.check_output([PROGRAM, "report", "-q", "-o", "-", *flags, log], text=True)
        assert [form in report for form in forms] == expected


def test_findings_and_events_are_searched_and_open_a_ladder_without_a_call(view, tmp_path):
    restart = [(True, bytes.fromhex("08010046790187")), (False, bytes.fromhex("0801804e790187"))]
    damaged = [(False, bytes.fromhex("0800621c0591a106"))]
    page = view("report.html", "report", write_d_channel(tmp_path / "link.pcap", restart + damaged))
    page.locator("#search").fill("restart")
    expect(page.locator("#findings")).to_contain_text("No finding matches")
    page.locator("#events tbody tr").first.click()
    expect(page.locator("#detail svg")).to_contain_text("RESTART ACKNOWLEDGE")
    page.keyboard.press("Escape")
    page.locator("#search").fill("malformed")
    expect(page.locator("#events")).to_contain_text("No event matches")
    page.locator("#findings tbody tr").first.click()
    expect(page.locator("#detail svg .finding")).to_be_visible()
    page.locator("#detail [data-row]").click()
    expect(page.get_by_role("dialog")).to_contain_text("damaged:")


def test_an_outage_that_ends_no_call_is_drawn_among_the_messages_near_it(view):
    page = view("report.html", "report", ROOT / "captures/calls/asterisk-data-link-lost.pcap")
    expect(page.locator("#events .outage [data-heading=Event]")).to_have_text(["link-down"])
    page.locator("#events tbody tr", has_text="link-up").last.click()
    expect(page.locator("#detail h1")).to_have_text("link-up on d-channel-0")
    expect(page.locator("#detail svg .label:has(.timer):not(.refusal)")).to_contain_text("link-up")
    assert page.locator("#detail [data-row]").count() > 0


def test_a_busy_number_behind_a_gateway_is_no_failure_in_the_heading(view):
    page = view("report.html", "report", "--cause=17", *(ROOT / "captures/gateway").glob("h246-*"), "--separate")
    expect(page.locator(ROWS).first).to_contain_text("failed")
    expect(page.locator("#verdict")).to_contain_text("Nothing went wrong")


def test_a_gateway_fault_shows_the_comparison(view):
    page = view("report.html", "report", ROOT / "captures/gateway/fault-h246-wrong-cause-for-busy.pcap")
    page.locator(ROWS).first.click()
    expect(page.locator("#detail")).to_contain_text("Across the gateway")
    expect(page.locator("#detail tr:has(td span.error)").last).to_contain_text("17")


def test_it_follows_dark_mode_but_prints_on_white(view):
    page = view("report.html", "report", ROOT / "captures/ect/ect-implicit-refused.pcap")
    body = page.locator("body")
    page.emulate_media(color_scheme="dark")
    expect(body).not_to_have_css("background-color", "rgb(255, 255, 255)")
    page.emulate_media(media="print")
    expect(body).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(page.locator("#search")).to_be_hidden()


def test_totals_are_exact_and_detail_is_capped_with_failures_first(view, tmp_path):
    page = view("report.html", "report", write_many_holds(tmp_path / "many.pcap"))
    expect(page.locator("h1")).to_contain_text("1 of 6,001 sessions failed")
    expect(page.locator("#sessions")).to_contain_text("5,000 of 6,001")
    expect(page.locator(ROWS).first).to_contain_text("cause 29 (facility rejected)")


def test_markup_from_the_wire_stays_text_in_the_report(view, hostile):
    page = view("report.html", "report", hostile)
    expect(page.locator(ROWS)).to_contain_text(HOSTILE)
    page.locator(ROWS).click()
    expect(page.locator("#detail svg")).to_contain_text(HOSTILE)
    page.locator("#detail [data-row]").first.click()
    expect(page.locator("dialog .fields")).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0


def test_markup_from_the_wire_stays_text_in_svg(view, hostile):
    page = view("ladder.svg", "flow", "--format", "svg", hostile)
    assert HOSTILE in page.evaluate("document.documentElement.textContent")
    assert page.evaluate("document.querySelectorAll('img, script, parsererror').length") == 0


def test_markup_from_the_wire_is_entities_in_mermaid(hostile):
    diagram = subprocess.check_output([PROGRAM, "flow", "-q", "--format", "mermaid", hostile], text=True)
    assert "<" not in diagram.replace("<br/>", "")
    assert HOSTILE in re.sub(r"#(\d+);", lambda entity: chr(int(entity[1])), diagram)
