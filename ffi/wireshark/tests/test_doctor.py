"""`callstate doctor`, with the real tshark and the real plugin."""

import os
import subprocess
import unittest

import harness

PLUGIN = os.environ["CALLSTATE_PLUGIN"]


class Doctor(unittest.TestCase):
    def setUp(self) -> None:
        self.program = harness.copy(os.environ["CALLSTATE"])
        self.env = harness.environment(with_plugin=False) | {"HOME": str(harness.folder())}
        self.plugins = harness.WORK / self.env["HOME"] / ".local/lib/wireshark/plugins"
        self.place = self.plugins / harness.series() / "epan/callstate.so"

    def assert_says(self, status: int, words: str, *arguments: str) -> None:
        ran = harness.as_user(self.program, "doctor", *arguments, env=self.env)
        self.assertIn(words, ran.stdout)
        self.assertEqual(ran.returncode, status)

    def test_it_will_load(self) -> None:
        harness.copy(PLUGIN, self.place)
        self.assert_says(0, "The plugin will load.")

    def test_no_wireshark(self) -> None:
        self.assert_says(1, "/bin/true does not run as a tshark", "--wireshark", "/bin/true")

    def test_not_installed(self) -> None:
        self.assert_says(1, f"not installed at {self.place}")

    def test_wrong_folder(self) -> None:
        stray = harness.copy(PLUGIN, self.plugins / "3.6/epan/callstate.so")
        self.assert_says(1, f"wrong folder, at {stray}, and belongs at {self.place}")

    def test_installed_twice(self) -> None:
        harness.copy(PLUGIN, self.place)
        self.env["WIRESHARK_PLUGIN_DIR"] = harness.environment()["WIRESHARK_PLUGIN_DIR"]
        self.assert_says(1, "installed twice")

    def test_wrong_version(self) -> None:
        source = 'const char plugin_version[] = "0"; int plugin_want_major = 3, plugin_want_minor = 6;'
        self.place.parent.mkdir(parents=True)
        compile = ["cc", "-shared", "-fPIC", "-xc", "-o", str(self.place), "-"]
        subprocess.run(compile, input=source + "void plugin_register(void) {}", text=True, check=True)
        self.assert_says(1, f"built for Wireshark 3.6, and this is {harness.series()}")

    def test_not_a_library(self) -> None:
        harness.copy(__file__, self.place)
        self.assert_says(1, "cannot be opened")

    @unittest.skipUnless(harness.IS_ROOT, "needs root")
    def test_root(self) -> None:
        harness.copy(PLUGIN, self.place)
        ran = subprocess.run([self.program, "doctor"], env=self.env, capture_output=True, text=True)
        if "Plugin " in ran.stdout:
            self.skipTest("a plugin is installed for all users")
        self.assertIn("as root, Wireshark does not read", ran.stdout)
