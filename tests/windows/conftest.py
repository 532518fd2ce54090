"""These tests install and remove xlmbs for real, so they run only where `.ci/windows` has made a PC for them."""

import ctypes
import os

if os.environ.get("XLMBS_TEST_WINDOWS"):
    ctypes.windll.user32.GetDesktopWindow()  # or a child would start Wine's desktop, which holds its pipe open
else:
    collect_ignore_glob = ["test_*.py"]
