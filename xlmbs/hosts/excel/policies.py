"""The settings of Office and of Microsoft Defender that block the add-in, as the registry has them."""

import os
import sys
from pathlib import Path

# Office 2016 and all later ones are 16.0. A policy overrides the user's own choice.
_OFFICE_KEYS = (r"Software\Policies\Microsoft\Office\16.0", r"Software\Microsoft\Office\16.0")
_OFFICE_BLOCKS = [
    ("Common", "VbaOff", "VBA is turned off in Office. Ask your IT department to allow it"),
    (
        r"Excel\Security",
        "DisableAllAddins",
        "Excel disables all add-ins. Allow them in the Trust Center, under Add-ins",
    ),
    (
        r"Excel\Security",
        "RequireAddinSig",
        "Excel takes signed add-ins only. Allow others in the Trust Center, or have xlmbs.xlam signed",
    ),
    (
        r"Excel\Security\Trusted Locations",
        "AllLocationsDisabled",
        "Excel trusts no folder, so it may block the add-in's macros. Allow Trusted Locations in the Trust "
        "Center, or have xlmbs.xlam signed",
    ),
]

# Defender's attack surface reduction rules, as group policy, Intune and Set-MpPreference store them.
_RULE_KEYS = tuple(
    rf"{root}\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR"
    for root in (r"Software\Policies", "Software")
)
_INTUNE_KEY = r"Software\Policies\Microsoft\Windows Defender\Policy Manager"
_BLOCKING = ("1", "6")  # block, and warn, which blocks until the user allows it for a day
_CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
_WIN32_CALLS = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"


def _values(key: str, hive: str = "HKEY_CURRENT_USER") -> dict[str, object]:
    """By their names in lower case."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(getattr(winreg, hive), key) as opened:
                entries = [winreg.EnumValue(opened, at) for at in range(winreg.QueryInfoKey(opened)[1])]
        except OSError:
            return {}
        return {name.lower(): value for name, value, _ in entries}
    return {}


def office_fault() -> str:
    for key, name, fault in _OFFICE_BLOCKS:
        found = (_values(f"{root}\\{key}").get(name.lower()) for root in _OFFICE_KEYS)
        if next((value for value in found if value is not None), 0) == 1:
            return fault
    disabled = _values(rf"{_OFFICE_KEYS[1]}\Excel\Resiliency\DisabledItems").values()
    if any(isinstance(item, bytes) and "xlmbs.xlam".encode("utf-16-le") in item.lower() for item in disabled):
        return "Excel has disabled the add-in. Enable it under File, Options, Add-ins, Manage: Disabled Items"
    return ""


def defender_fault(interpreter: Path, addin: Path) -> str:
    def machine(key: str) -> dict[str, object]:
        return _values(key, "HKEY_LOCAL_MACHINE")

    intune = {name: str(value).lower() for name, value in machine(_INTUNE_KEY).items()}
    states = [machine(rf"{key}\Rules") for key in _RULE_KEYS]
    states.insert(1, dict(entry.partition("=")[::2] for entry in intune.get("asrrules", "").split("|")))
    excluded = [path for key in _RULE_KEYS for path in machine(rf"{key}\ASROnlyExclusions")]
    excluded += filter(None, intune.get("asronlyexclusions", "").split("|"))
    rules = [
        (_CHILD_PROCESSES, "Block all Office applications from creating child processes", interpreter),
        (_WIN32_CALLS, "Block Win32 API calls from Office macros", addin),
    ]
    requests = [
        f"to exclude {file} from the rule '{name}' ({rule})"
        for rule, name, file in rules
        if next((str(state[rule]) for state in states if rule in state), "") in _BLOCKING
        and not any(_covers(exclusion, file) for exclusion in excluded)
    ]
    if not requests:
        return ""
    return (
        "its attack surface reduction keeps Excel from starting Python. Ask your IT department "
        f"{', and '.join(requests)}. Some exclusions are hidden from users: if the self-test passes, all is well"
    )


def _covers(exclusion: str, file: Path) -> bool:
    """An exclusion is a file or a folder, and may hold wildcards."""
    pattern = os.path.expandvars(exclusion).rstrip("\\")
    return bool(pattern) and any(path.match(pattern) for path in (file, *file.parents))
