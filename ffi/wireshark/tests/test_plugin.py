"""What the plugin shows, and that it shows the same however a capture is opened and read."""

import json
import random
import struct
import subprocess
import unittest
import xml.etree.ElementTree as xml
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import as_user, fields, folder, records, sample, tshark

REFUSED = "ect/ect-implicit-refused.pcap"
H323 = "stacks/h323plus-transfer-blind.pcap"
SS7 = "stacks/libss7-itu-suspend-resume.pcap"
RESULTS = ["message", "operation", "service", "state", "outcome"]
USER_LINK = 147


def rewritten(name: str, link_type: int, change: Callable[[bytes], bytes]) -> Path:
    """A sample with other frames under the same numbers."""
    path = sample(name)
    data = path.read_bytes()
    out, at = [data[:20], struct.pack("<I", link_type)], 24
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at + 8)
        frame = change(data[at + 16 : at + 16 + length])
        out += [data[at : at + 8], struct.pack("<II", len(frame), len(frame)), frame]
        at += 16 + length
    path.write_bytes(b"".join(out))
    return path


def user_link(protocol: str) -> str:
    return f'-ouat:user_dlts:"User 0 (DLT={USER_LINK})","{protocol}","0","","0",""'


def in_udp(payload: bytes) -> bytes:
    header = struct.pack(">BBHIBBH4s4s", 0x45, 0, 28 + len(payload), 0, 64, 17, 0, b"\xc0\0\2\1", b"\xc0\0\2\2")
    return header + struct.pack(">HHHH", 5555, 5555, 8 + len(payload), 0) + payload


class Tree(unittest.TestCase):
    def frames(self, name: str, shown: str) -> list[dict[str, xml.Element]]:
        packets = xml.fromstring(tshark(sample(name), "-2", "-Y", shown, "-Tpdml"))
        return [{field.attrib["name"]: field for field in packet.iter("field")} for packet in packets]

    def test_an_invoke_and_its_answer_are_linked_and_fields_have_their_bytes(self) -> None:
        invoke, answer = self.frames(REFUSED, 'callstate.operation == "ectExecute"')[:2]
        self.assertEqual(invoke["callstate.answer_in"].get("show"), answer["frame.number"].get("show"))
        self.assertEqual(answer["callstate.invoke_in"].get("show"), invoke["frame.number"].get("show"))
        start, end = (float(frame["frame.time_relative"].attrib["show"]) for frame in (invoke, answer))
        self.assertAlmostEqual(float(answer["callstate.response_time"].attrib["show"]), end - start)
        self.assertEqual(invoke["callstate.outcome"].get("show"), "failed")
        self.assertEqual(invoke["callstate.operation"].get("value"), "020106")
        for place in ("pos", "size"):
            self.assertEqual(invoke["callstate.q931.messageType"].get(place), invoke["q931.message_type"].get(place))

    def test_a_message_is_linked_to_its_counterpart_across_a_gateway(self) -> None:
        # SETUP and IAM, ACM and ALERTING, ANM and CONNECT, RELEASE COMPLETE and REL.
        pairs = [(16, 20), (22, 24), (26, 28), (30, 35)]
        expected = {one: {"counterpart": [str(other)]} for pair in pairs for one, other in (pair, pair[::-1])}
        self.assertEqual(fields(sample("gateway/h246-outgoing-basic-call.pcap"), ["counterpart"], "-2"), expected)

    def test_a_finding_is_an_expert_item_with_its_clause_and_a_note_in_the_info_column(self) -> None:
        path = sample("ect/fault-ect-inform-active-without-number.pcap")
        said = tshark(path, "-Ycallstate.finding.ect-redirection-number-missing", "-zexpert,error")
        self.assertIn("FACILITY [ectInform, transfer succeeded, error: ect-redirection-number-missing]", said)
        self.assertRegex(said, r"Callstate +ETS 300 369-1 10\.1\.1: The user sent")

    def test_feature_keys_and_national_causes_can_be_filtered_on(self) -> None:
        path = sample("ansi-park/park-refused-for-call-state.pcap")
        shown = "callstate.q931.featureActivation.feature == 33 || callstate.q931.cause.value == 53"
        found = fields(path, ["q931.featureActivation.feature", "q931.cause.value"], "-Y", shown)
        self.assertEqual({value for row in found.values() for (value,) in row.values()}, {"33", "53"})

    def test_a_preference_adds_the_fields_that_the_stock_tree_has(self) -> None:
        names = ["isup.cic", "isup.cause.value"]
        for value, expected in (("FALSE", names[1:]), ("TRUE", names)):
            rows = fields(sample(SS7), names, f"-ocallstate.all_fields:{value}").values()
            self.assertEqual({name for row in rows for name in row}, set(expected))


class Sources(unittest.TestCase):
    """Frames that the library cannot read itself."""

    def assert_alike(self, name: str, path: Path, *arguments: str, names: list[str] = RESULTS) -> None:
        expected = fields(sample(name), names, "-2")
        self.assertIn("outcome", [name for row in expected.values() for name in row])
        self.assertEqual(fields(path, names, "-2", *arguments), expected)

    def test_another_file_format(self) -> None:
        converted = folder() / "capture.snoop"
        subprocess.run(["editcap", "-F", "snoop", sample(H323), converted], check=True)
        self.assert_alike(H323, converted)

    def test_decode_as_finds_a_tunnel(self) -> None:
        path = rewritten(H323, 101, lambda frame: in_udp(b"\1\0\0\1\1" + frame))
        self.assert_alike(H323, path, "-dudp.port==5555,tzsp", names=[*RESULTS, "session"])

    def test_lapd_on_a_user_link_counts_a_repeat_once(self) -> None:
        name = "3pty/3pty-retransmitted-i-frames.pcap"
        self.assert_alike(name, rewritten(name, USER_LINK, lambda frame: frame[16:]), user_link("lapd"))

    def test_bare_q931(self) -> None:
        name = "3pty/3pty-refused-invalid-call-state.pcap"
        path = rewritten(name, USER_LINK, lambda frame: frame[20:] if frame[16] < 4 and frame[20:] else b"\0")
        self.assert_alike(name, path, user_link("q931"))

    def test_isup_has_its_point_codes(self) -> None:
        path = rewritten(SS7, USER_LINK, lambda frame: frame)
        self.assert_alike(SS7, path, user_link("mtp2"), names=[*RESULTS, "session"])


class Reading(unittest.TestCase):
    def test_preferences_are_the_options_of_the_command_line(self) -> None:
        park = "park-feature=12 retrieve-feature=13 retrieve-code=*88"
        for name, options in [
            ("ansi-park/park-own-dn-null-reference-keypad-retrieve.pcap", park),
            ("ansi-park/fault-park-ring-back-wrong-signal.pcap", "park-feature=50 ringback-timer=300"),
            (REFUSED, "dialect=qsig"),
            (SS7, "ss7=ansi"),
        ]:
            path = sample(name)

            def said(*options: str, path: Path = path) -> list[list[str]]:
                sessions = {f"{each['id']} {each['outcome']}" for each in records("sessions", [path], *options)}
                return [sorted(sessions), sorted(each["rule"] for each in records("check", [path], *options))]

            expected = said(*(f"--{option}" for option in options.split()))
            self.assertNotEqual(expected, said(), f"{options} changes nothing")
            preferences = [f"-ocallstate.{each.replace('-', '_').replace('=', ':')}" for each in options.split()]
            rows = fields(path, ["session", "outcome", "rule"], "-2", *preferences).values()
            zipped = (zip(row.get("session", []), row.get("outcome", []), strict=True) for row in rows)
            sessions = {" ".join(pair) for each in zipped for pair in each}
            self.assertEqual([sorted(sessions), sorted(rule for row in rows for rule in row.get("rule", []))], expected)

    def test_a_bad_preference_is_reported(self) -> None:
        ran = as_user("tshark", "-r", sample(SS7), "-ocallstate.park_feature:x")
        self.assertIn('callstate.park_feature: "x" is ignored', ran.stderr)

    def test_a_read_filter_leaves_each_message_on_its_own_frame(self) -> None:
        path = sample(REFUSED)
        found = fields(path, ["message"], "-2", "-Rq931.message_type == 0x62")
        self.assertEqual({tuple(row["message"]) for row in found.values()}, {("FACILITY",)})

    def test_clicks_filters_preferences_and_other_files_change_nothing(self) -> None:
        """sharkd keeps a capture open and dissects frames on demand, as the GUI does."""
        first, second = sample(REFUSED), sample(H323)
        expected = fields(first, RESULTS, "-2")
        requests: list[tuple[str, dict[str, object]]] = []

        def click(seed: int) -> None:
            order = random.Random(seed).sample(sorted(expected), len(expected))
            requests.extend(("frame", {"frame": frame, "proto": True}) for frame in order)

        requests.append(("load", {"file": str(first)}))
        click(1)
        requests.append(("frames", {"filter": 'callstate.outcome == "failed"'}))
        click(2)
        for dialect, path in (("qsig", first), ("auto", second), ("auto", first)):
            requests.append(("setconf", {"name": "callstate.dialect", "value": dialect}))
            requests.append(("load", {"file": str(path)}))
        click(3)
        lines = [{"jsonrpc": "2.0", "id": n, "method": m, "params": p} for n, (m, p) in enumerate(requests, 1)]
        ran = as_user("sharkd", "-", stdin="".join(json.dumps(line) + "\n" for line in lines))
        answers = [json.loads(line)["result"] for line in ran.stdout.splitlines() if line.startswith("{")]

        def collect(nodes: list[dict[str, Any]], row: dict[str, list[str]]) -> dict[str, list[str]]:
            for node in nodes:
                name, _, value = node.get("f", "").partition(" == ")
                if name.startswith("callstate.") and name[10:] in RESULTS:
                    row.setdefault(name[10:], []).append(json.loads(value))
                collect(node.get("n", []), row)
            return row

        for (method, parameters), answer in zip(requests, answers, strict=True):
            if method == "frame":
                self.assertEqual(collect(answer["tree"], {}), expected[int(str(parameters["frame"]))])
            elif method == "frames":
                failed = [frame for frame, row in expected.items() if "failed" in row.get("outcome", [])]
                self.assertEqual([frame["num"] for frame in answer], failed)
