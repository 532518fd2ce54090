"""The doctor on Office's security settings, in a stand-in for the registry. `tests/windows` uses Wine's."""

import sys
import zipfile
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from xlmbs.hosts.excel import doctor, policies
from xlmbs.hosts.excel.installation import install

CHOICE, POLICY = r"Software\Microsoft\Office\16.0", r"Software\Policies\Microsoft\Office\16.0"
CLOUD = r"Software\Policies\Microsoft\Cloud\Office\16.0"


@pytest.fixture
def put(monkeypatch):
    """Sets a value in the registry."""
    keys = {}

    def open_key(hive, key):
        if (hive, key.lower()) not in keys:
            raise FileNotFoundError(key)
        return nullcontext(list(keys[hive, key.lower()].items()))

    winreg = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryInfoKey=lambda values: (0, len(values), 0),
        EnumValue=lambda values, at: (*values[at], 4),
    )
    monkeypatch.setattr(policies, "sys", SimpleNamespace(platform="win32"))

    def put(key, name, value, hive="user"):
        monkeypatch.setitem(sys.modules, "winreg", winreg)
        keys.setdefault((hive, key.lower()), {})[name] = value

    return put


@pytest.mark.parametrize("root", [POLICY, CHOICE, r"Software\WOW6432Node\Microsoft\Office\16.0"])
def test_vba_may_be_off_for_the_whole_pc_whatever_the_user_has(put, root):
    put(rf"{CHOICE}\Common", "VBAOff", 0)
    assert policies.office_fault() == ""
    put(rf"{root}\Common", "VBAOff", 1, "machine")
    assert "VBA is turned off" in policies.office_fault(is_signed=True)


@pytest.mark.parametrize("blocks", [0, 1])
def test_a_cloud_policy_overrides_a_group_policy_either_way(put, blocks):
    put(rf"{POLICY}\Excel\Security", "disablealladdins", 1 - blocks)
    put(rf"{CLOUD}\Excel\Security", "disablealladdins", blocks)
    assert ("disables all add-ins" in policies.office_fault()) == blocks


@pytest.mark.parametrize(
    ("key", "name"),
    [
        (r"Common\Security", "requirealwaysonmacrosig"),
        (r"Excel\Security", "requireaddinsig"),
        (r"Excel\Security\Trusted Locations", "alllocationsdisabled"),
    ],
)
def test_a_demand_for_a_signature_is_a_fault_until_the_add_in_is_signed(put, pc, monkeypatch, key, name):
    for slow_check in ("_addin_fault", "_python_fault", "_job_fault"):
        monkeypatch.setattr(doctor, slow_check, lambda *_: "")

    def finding():
        return next(found for found in doctor.examine(pc) if found.subject == "Excel's security settings")

    install(pc, {})
    put(rf"{POLICY}\{key}", name, 1)
    assert "signed" in finding().fault
    with zipfile.ZipFile(pc.addin, "a") as addin:
        addin.writestr("xl/vbaProjectSignatureV3.bin", "a signature")
    assert finding().fault == "" and "publisher is not checked" in finding().detail
    pc.addin.unlink()
    assert "signed" in finding().fault
