"""The web page, opened from a file in headless Chromium, against the program. ffi/web/check builds it and runs this."""

import csv
import io
import os
import re
import shutil
import struct
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect
from traces import HOSTILE, write_many_holds

ROOT = Path(__file__).parents[2]
CAPTURES = ROOT / "captures"
PROGRAM = os.environ.get("CALLSTATE_PROGRAM", ROOT / "target/debug/callstate")
PAGE = Path(os.environ.get("CALLSTATE_PAGE", ROOT / "target/web/callstate.html"))
FAILED_CALLS = CAPTURES / "calls/asterisk-failed-calls.pcap"
LISTINGS = {"calls": "calls", "sessions": "sessions", "findings": "check", "events": "events", "messages": "messages"}

expect.set_options(timeout=60_000)


@pytest.fixture
def page(browser):
    """Fails the test on any script error, dialog, breach of the policy or request."""
    context = browser.new_context(offline=True)
    page, trouble = context.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: trouble.append(message.text))
    context.on("request", lambda sent: sent.url.startswith((PAGE.as_uri(), "blob:")) or trouble.append(sent.url))
    page.goto(PAGE.as_uri())
    page.trouble = trouble
    yield page
    context.close()
    assert trouble == []


def program(folder, *words):
    """The files are named as the page names them: without their folder."""
    done = subprocess.run([PROGRAM, *words], cwd=folder, capture_output=True)
    return done.stdout if done.returncode != 2 else done.stderr


def choose(page, *paths):
    page.locator("#files").set_input_files(paths)
    expect(page.locator("#scope")).to_contain_text(paths[0].name)


def paste(page, text):
    page.locator("#text").fill(text)
    page.locator("#text").press("Control+Enter")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def test_every_sample_gives_the_records_and_the_report_of_the_program(page):
    samples = sorted(path for path in CAPTURES.glob("*/*") if path.suffix not in [".md", ".toml"])
    assert len(samples) > 150
    output_of = "async words => (await runOnTrace(trace, words)).output.text()"
    for sample in samples:
        choose(page, sample)
        assert page.evaluate("reportFile.text()").encode() == program(sample.parent, "report", "-o-", sample.name)
        for listing in [*LISTINGS.values(), "interwork"]:
            words = [listing, "--format=jsonl"]
            assert page.evaluate(output_of, words).encode() == program(sample.parent, *words, sample.name), sample


def test_each_sample_button_shows_something_that_went_wrong(page):
    buttons = page.locator("#samples button")
    assert buttons.count() >= 3
    for button in buttons.all():
        button.click()
        expect(page.locator("#verdict")).to_contain_text(re.compile("failed|fault"))
        page.get_by_role("button", name="Another trace").click()


def test_a_pasted_log_leads_by_keyboard_to_a_ladder_a_message_and_its_lines(page):
    paste(page, (CAPTURES / "logs/libpri-on.log").read_text())
    expect(page.locator("#verdict")).to_have_text("1 of 1 call failed")
    expect(page.locator("#verdict")).to_be_focused()
    expect(page.locator("#notes")).to_contain_text("read as a log of")
    for key in ["Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#detail svg .refusal").first).to_contain_text("cause 28")
    for key in ["Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("dialog h2").first).to_contain_text("SETUP")
    expect(page.locator("dialog .log")).to_contain_text("Message Type: SETUP (5)")
    page.locator("dialog .fields > div", has_text="messageType").hover()
    expect(page.locator("dialog .bytes .marked")).to_have_text("05")


@pytest.mark.parametrize(
    ("text", "field"),
    [
        ("08 01 01 62 1c 09 91 a1 06 02 01 01 02 01 04", "operation: begin3PTY"),
        ("1c 09 91 a1 06 02 01 01 02 01 04\n", "operation: begin3PTY"),
        ("Cause i = 0x82E018", "mandatory information element"),
    ],
)
def test_a_line_of_hex_shows_its_fields(page, text, field):
    paste(page, text)
    expect(page.locator("#result .fields")).to_contain_text(field)
    expect(page.get_by_role("button", name="Save report")).to_be_hidden()


def test_each_download_is_what_the_program_writes(page):
    choose(page, FAILED_CALLS)
    folder, name, stem = FAILED_CALLS.parent, FAILED_CALLS.name, FAILED_CALLS.stem
    assert saved(page, "Save report") == (f"{stem}-report.html", program(folder, "report", "-o-", name))
    assert saved(page, "Save for Wireshark") == (f"{stem}-annotated.pcapng", program(folder, "annotate", "-o-", name))
    for listing, command in LISTINGS.items():
        page.locator("#listing").select_option(listing)
        assert saved(page, "Save CSV") == (f"{stem}-{listing}.csv", program(folder, command, "--format=csv", name))


def test_the_switch_takes_every_number_out_of_the_page_and_the_downloads(page):
    choose(page, FAILED_CALLS)
    calls = csv.DictReader(io.StringIO(saved(page, "Save CSV")[1].decode()))
    numbers = {call[party] for call in calls for party in ["calling", "called"] if len(call[party]) > 6}
    assert numbers and all(number in page.locator("#result").inner_text() for number in numbers)
    page.get_by_role("switch").check()
    expect(page.locator("#scope")).to_contain_text("pseudonyms")
    texts = [saved(page, button)[1].decode() for button in ["Save report", "Save CSV"]]
    everything = "".join([*texts, page.locator("#result").inner_html()])
    assert not any(number in everything or number.encode().hex() in everything for number in numbers)
    expect(page.get_by_role("button", name="Save for Wireshark")).to_be_disabled()


@pytest.mark.parametrize("compressor", ["gzip", "zstd", "lz4"])
def test_compressed_files_and_logs_are_read_together(page, tmp_path, compressor):
    packed, log = tmp_path / "trunk.packed", Path(shutil.copy(CAPTURES / "logs/libss7.log", tmp_path))
    packed.write_bytes(subprocess.check_output([compressor, "-c", FAILED_CALLS]))
    choose(page, packed, log)
    assert saved(page, "Save CSV")[1] == program(tmp_path, "calls", "--format=csv", packed.name, log.name)


def test_a_dropped_folder_is_read_as_the_program_reads_it(page):
    folder, drag = CAPTURES / "ect", page.context.new_cdp_session(page)
    for kind in ["dragEnter", "dragOver", "drop"]:
        data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        drag.send("Input.dispatchDragEvent", {"type": kind, "x": 300, "y": 300, "data": data})
    expect(page.locator("#scope")).to_contain_text("more")
    assert saved(page, "Save CSV")[1] == program(CAPTURES, "calls", "--format=csv", "ect")


def test_options_and_a_settings_file_reach_the_program(page, tmp_path):
    (tmp_path / "site.toml").write_text("no_such_key = 1\n")
    capture = Path(shutil.copy(FAILED_CALLS, tmp_path))
    page.locator("#files").set_input_files([capture, tmp_path / "site.toml"])
    expect(page.get_by_role("alert")).to_contain_text("no_such_key")
    choose(page, capture)
    page.get_by_role("button", name="Options").click()
    page.get_by_label("Flags").fill("\u2014result \u201cbusy\u201d")
    page.get_by_label("Flags").press("Enter")
    expect(page.locator("#calls [data-heading=Result]").last).to_have_text("busy")
    assert saved(page, "Save CSV")[1] == program(tmp_path, "calls", "--format=csv", "--result=busy", capture.name)


@pytest.mark.parametrize(
    ("typed", "answer"), [("--help", "--log-zone"), ("--bogus", "'--bogus'"), ("-", "standard input")]
)
def test_options_that_give_no_report_are_answered(page, typed, answer):
    page.get_by_role("button", name="Options").click()
    page.get_by_label("Flags").fill(typed)
    paste(page, "08 01 01 5a")
    expect(page.get_by_role("alert")).to_contain_text(answer)


def test_a_ladder_that_the_report_lacks_is_drawn_when_it_is_opened(page, tmp_path):
    choose(page, write_many_holds(tmp_path / "many.pcap"))
    page.locator("#sessions").get_by_role("button", name="Show more").click()
    last = page.locator("#sessions a").last
    assert not page.evaluate("id => report.details.has(id)", last.get_attribute("href")[1:])
    last.click()
    expect(page.locator("#detail svg")).to_contain_text("HOLD ACKNOWLEDGE")


def test_hostile_names_stay_text(page, hostile):
    name = "--help <img src=x onerror=alert(1)>.pcap"
    choose(page, hostile.rename(hostile.with_name(name)))
    page.locator("#sessions a").click()
    expect(page.locator("#detail svg")).to_contain_text(HOSTILE)
    page.locator("#detail [data-row]").first.click()
    expect(page.locator("dialog .fields")).to_contain_text(HOSTILE)
    expect(page.locator("dialog header")).to_contain_text(name)
    assert page.locator("img").count() == 0
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Another trace").click()

    paste(page, (CAPTURES / "logs/cisco.log").read_text().replace("Front Desk", HOSTILE))
    page.locator("#calls a").first.click()
    page.locator("#detail [data-row]").first.click()
    expect(page.locator("dialog .log")).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04" + bytes(60), b"Dear colleague,\nthe call failed.\n"])
def test_a_bad_file_gets_the_message_of_the_program_and_the_page_goes_on(page, tmp_path, content):
    (tmp_path / "bad").write_bytes(content)
    page.locator("#files").set_input_files(tmp_path / "bad")
    expect(page.get_by_role("alert")).to_have_text(program(tmp_path, "calls", "bad").decode().split(": ", 1)[1])
    choose(page, FAILED_CALLS)
    expect(page.get_by_role("alert")).to_be_hidden()


def test_a_file_that_is_cut_short_is_shown_with_a_warning(page, tmp_path):
    (tmp_path / "cut.pcap").write_bytes(FAILED_CALLS.read_bytes()[:-5])
    choose(page, tmp_path / "cut.pcap")
    expect(page.locator("#notes.warning")).to_contain_text("cut short")


def sparse_capture(path, size):
    """Long frames of zeros, which take little room on the disk."""
    length = 262_144
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, length, 1))
        for _ in range(size // length):
            file.write(struct.pack("<IIII", 0, 0, length, length))
            file.seek(length, os.SEEK_CUR)
        file.truncate()
    return path


@pytest.mark.parametrize("can_suspend", [True, False])
def test_a_file_of_many_pieces_is_read_whole(page, tmp_path, can_suspend):
    if not can_suspend:
        script = "new Blob(['delete WebAssembly.Suspending;', byId('worker').textContent])"
        page.evaluate(f"program.script = URL.createObjectURL({script})")
    capture = sparse_capture(tmp_path / "pieces.pcap", 40_000_000)
    choose(page, capture)
    assert saved(page, "Save for Wireshark")[1] == program(tmp_path, "annotate", "-o-", capture.name)


def test_a_long_reading_shows_progress_and_can_be_cancelled(page, tmp_path):
    # The page itself presses the button at the first progress, so that the reading cannot end before that.
    page.evaluate(
        """window.watcher = new MutationObserver(() => byId("bar").value > 0 && byId("cancel").click());
        watcher.observe(byId("bar"), { attributes: true })"""
    )
    page.locator("#files").set_input_files(sparse_capture(tmp_path / "long.pcap", 1_900_000_000))
    expect(page.locator("#bar")).to_have_attribute("value", re.compile(r"\d"))
    expect(page.locator("#progress")).to_be_hidden()
    expect(page.locator("#result")).to_be_empty()
    page.evaluate("window.watcher.disconnect()")
    choose(page, FAILED_CALLS)


def test_past_the_limit_it_names_the_command_line(page, tmp_path):
    page.locator("#files").set_input_files(sparse_capture(tmp_path / "large.pcap", 2_100_000_000))
    expect(page.get_by_role("alert")).to_contain_text(re.compile("up to 2 GB.*2.1 GB.*callstate report"))


def test_the_policy_refuses_every_kind_of_request(page):
    """Each asks for a file of this test, so nothing would leave the machine even without the policy."""
    refused = page.evaluate(
        """async url => {
            const kinds = new Set();
            document.addEventListener("securitypolicyviolation", event => kinds.add(event.effectiveDirective));
            fetch(url).catch(() => {});
            for (const tag of ["img", "script", "iframe"]) document.body.append(element(tag, { src: url }));
            document.body.append(element("link", { rel: "stylesheet", href: url }));
            for (let wait = 0; kinds.size < 5 && wait < 500; wait++) await new Promise(go => setTimeout(go, 20));
            return [...kinds].sort();
        }""",
        PAGE.as_uri(),
    )
    assert refused == ["connect-src", "frame-src", "img-src", "script-src-elem", "style-src-elem"]
    page.trouble.clear()


def test_it_fits_a_phone_in_the_dark(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 27)")
    widths = [page.evaluate("document.documentElement.scrollWidth")]
    choose(page, CAPTURES / "gateway/h246-reset-and-blocking.pcap")
    for step in ["#sessions a", "#detail .messages button", "dialog .fields > div"]:
        widths.append(page.evaluate("document.documentElement.scrollWidth"))
        page.locator(step).first.click()
    assert max(widths) == 360 >= page.evaluate("document.querySelector('dialog').scrollWidth")
