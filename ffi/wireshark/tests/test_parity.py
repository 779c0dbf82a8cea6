"""tshark with the plugin gives the command line's results, frame by frame, in one pass and in two."""

import os
import re
import unittest
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import harness

Records = list[dict[str, Any]]
# The samples end before these findings are decided. A gateway's pair can wait ten seconds for a better one, and the
# others wait a minute for a loss to show.
DECIDED_LATE = {
    "interworking-cause",
    "interworking-message-missing",
    "park-call-identifier-changed",
    "pickup-argument-changed",
}
OF_MESSAGES = ["message", "call", "operation", "state"]
NAMES = [*OF_MESSAGES, "session", "service", "outcome", "error", "first_frame", "last_frame", "rule", "severity"]
NAMES += ["impact", "at_fault", "result", "why", "event"]
NAMES += ["earlier_rule", "earlier_frame"]


def expected_rows(
    messages: Records, sessions: Records, findings: Records, calls: Records, events: Records
) -> harness.Rows:
    """What a second pass shows."""
    rows: harness.Rows = defaultdict(lambda: defaultdict(list))
    by_id = {session["id"]: session for session in sessions}
    verdicts = {call["id"]: {name: call[name] for name in ("result", "why")} for call in calls}

    def add(frame: int, **values: object) -> None:
        for name, value in values.items():
            if value is not None:
                rows[frame][name].append(str(value))

    def add_session(frame: int, session: dict[str, Any]) -> None:
        shared = ["service", "outcome", "error", "first_frame", "last_frame"]
        add(frame, session=session["id"], **{name: session[name] for name in shared})

    for message in messages:
        frame = message["frame"]
        add(frame, message=message["message"], call=message["call"], **verdicts.get(message["call"], {}))
        for component in message["components"]:
            add(frame, operation=component["operation"], error=component["error"])
        for state in message["states"]:
            add(frame, state=state["state"])
            add_session(frame, by_id[state["session"]])
    for session in sessions:
        for frame in session["frames"]:
            if session["id"] not in rows[frame]["session"]:
                add_session(frame, session)
    for finding in findings:
        add(finding["frame"], rule=finding["rule"], severity=finding["severity"])
        add(finding["frame"], impact=finding["impact"], at_fault=finding["party"])
    for event in events:
        add(event["frame"], event=event["event"])
    return {frame: dict(row) for frame, row in rows.items()}


def only(rows: harness.Rows, names: list[str]) -> harness.Rows:
    kept = {frame: {name: row[name] for name in names if name in row} for frame, row in rows.items()}
    return {frame: row for frame, row in kept.items() if row}


def pairs(rows: harness.Rows, first: str, second: str) -> list[tuple[int, str, str]]:
    zipped = ((frame, zip(row.get(first, []), row.get(second, []), strict=True)) for frame, row in rows.items())
    return sorted((frame, *pair) for frame, each in zipped for pair in each)


def statistics(output: str) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    service = ""
    for indent, name, count in re.findall(r"^( +)(\S+) +(\d+)\b", output, re.MULTILINE):
        if len(indent) == 1:
            service = name
        else:
            counts[service, name] = int(count)
    return +counts


class Parity(unittest.TestCase):
    maxDiff = 4000

    def test_every_capture(self) -> None:
        folders = [Path(line) for line in os.environ.get("CALLSTATE_CAPTURES", "").splitlines()]
        paths = harness.captures(folders or [harness.SAMPLES])
        self.assertTrue(paths, "no captures")
        said: dict[Path, list[Records]] = {path: [[], [], [], [], []] for path in paths}
        for place, command in enumerate(["messages", "sessions", "check", "calls", "events"]):
            for record in harness.records(command, paths):
                said[Path(record["file"])][place].append(record)
        self.assertTrue(any(messages for messages, *_ in said.values()), "no messages")

        def passes(path: Path) -> list[str]:
            arguments = [*harness.columns(NAMES), "-zcallstate,tree"]
            return [harness.tshark(path, *arguments), harness.tshark(path, "-2", *arguments)]

        harness.environment()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for path, outputs in zip(paths, pool.map(passes, paths), strict=True):
                with self.subTest(path.name):
                    self.compare(outputs, *said[path])
        print(f"{len(paths)} captures ", end="", flush=True)

    def compare(
        self, outputs: list[str], messages: Records, sessions: Records, findings: Records, *more: Records
    ) -> None:
        expected = expected_rows(messages, sessions, findings, *more)
        one, two = (harness.rows(output, NAMES) for output in outputs)

        def unordered(rows: harness.Rows) -> harness.Rows:
            return {frame: {name: sorted(each) for name, each in row.items()} for frame, row in rows.items()}

        self.assertEqual(only(two, OF_MESSAGES), only(expected, OF_MESSAGES))
        self.assertEqual(unordered(only(two, NAMES[:-2])), unordered(expected))
        self.assertEqual(pairs(two, "rule", "severity"), pairs(expected, "rule", "severity"))
        outcomes = Counter((each["service"], each["outcome"]) for each in sessions)
        self.assertEqual(statistics(outputs[1]), outcomes)
        # A changed cause can be that of a further attempt, so one pass can end with that call still open.
        waiting = [each for each in sessions if "interworking-cause" in each["rules"]]
        still_open = outcomes - statistics(outputs[0])
        self.assertLessEqual(still_open, Counter((each["service"], each["outcome"]) for each in waiting))
        self.assertEqual(
            statistics(outputs[0]) - outcomes, +Counter({("interworking", "incomplete"): still_open.total()})
        )

        # One pass shows the same messages and states, and each outcome from the frame that settles it.
        self.assertEqual(only(one, OF_MESSAGES), only(expected, OF_MESSAGES))
        touched = [(message["frame"], state["session"]) for message in messages for state in message["states"]]
        self.assertLessEqual(set(touched), {(frame, id) for frame, id, _ in pairs(one, "session", "service")})
        self.assertLessEqual(set(pairs(one, "session", "service")), set(pairs(two, "session", "service")))
        for frame, row in one.items():
            for name in ("outcome", "error"):
                self.assertLessEqual(Counter(row.get(name)), Counter(two[frame].get(name)), frame)
        for session in sessions:
            if session["outcome"] in ("succeeded", "failed") and session not in waiting:
                shown = [one.get(frame, {}).get("outcome", []) for frame in session["frames"]]
                self.assertIn(session["outcome"], [outcome for each in shown for outcome in each], session["id"])

        # A finding about an earlier frame is announced where it is made. Only the end of the capture has no frame.
        late = pairs(one, "earlier_frame", "earlier_rule")
        self.assertEqual(late, pairs(two, "earlier_frame", "earlier_rule"))
        shown_rules = Counter((frame, rule) for frame, rule, _ in pairs(one, "rule", "severity"))
        shown_rules += Counter((int(frame), rule) for _, frame, rule in late)
        all_rules = Counter((finding["frame"], finding["rule"]) for finding in findings)
        self.assertLessEqual(shown_rules, all_rules)
        errors = [each for each in findings if each["severity"] == "error"]
        proven = Counter((each["frame"], each["rule"]) for each in errors if each["rule"] not in DECIDED_LATE)
        self.assertLessEqual(proven, shown_rules)
