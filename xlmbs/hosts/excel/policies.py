"""The settings of Office and of Microsoft Defender that block the add-in, as the registry has them."""

import os
import sys
from pathlib import Path

# Office 2016 and all later ones are 16.0. A cloud policy overrides a group policy, which overrides the user's choice.
_POLICY, _CHOICE = r"Software\Policies\Microsoft\Office\16.0", r"Software\Microsoft\Office\16.0"
_USER_KEYS = (r"Software\Policies\Microsoft\Cloud\Office\16.0", _POLICY, _CHOICE)
_MACHINE_KEYS = (
    _POLICY,
    _CHOICE,
    r"Software\WOW6432Node\Microsoft\Office\16.0",
)  # the last is 32-bit Office's

# Each block is a key, a value that blocks when it is 1, and the fault.
_VBA_OFF = ("Common", "VbaOff", "VBA is turned off in Office. Ask your IT department to allow it")
_BLOCKS = [
    _VBA_OFF,
    (
        r"Excel\Security",
        "DisableAllAddins",
        "Excel disables all add-ins. Allow them in the Trust Center, under Add-ins",
    ),
]
_BLOCKS_IF_UNSIGNED = [
    (
        r"Common\Security",
        "RequireAlwaysOnMacroSig",
        "Office silently disables add-ins that are not signed. Ask your IT department to have xlmbs.xlam signed",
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
    """Return the values of a registry key, by their names in lower case."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(getattr(winreg, hive), key) as opened:
                entries = [winreg.EnumValue(opened, at) for at in range(winreg.QueryInfoKey(opened)[1])]
        except OSError:
            return {}
        return {name.lower(): value for name, value, _ in entries}
    return {}


def _is_on(key: str, name: str, roots: tuple[str, ...], hive: str = "HKEY_CURRENT_USER") -> bool:
    """Return whether a value is 1 under the first of `roots` that has it."""
    found = (_values(f"{root}\\{key}", hive).get(name.lower()) for root in roots)
    return next((value for value in found if value is not None), 0) == 1


def office_fault(is_signed: bool = False) -> str:
    """Return the setting of Office that blocks the add-in, with its remedy, or empty text."""
    key, name, fault = _VBA_OFF
    if _is_on(key, name, _MACHINE_KEYS, "HKEY_LOCAL_MACHINE"):
        return fault
    for key, name, fault in _BLOCKS if is_signed else _BLOCKS + _BLOCKS_IF_UNSIGNED:
        if _is_on(key, name, _USER_KEYS):
            return fault
    disabled = _values(rf"{_CHOICE}\Excel\Resiliency\DisabledItems").values()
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
    """Return whether an exclusion covers the file. It names a file or a folder, and may hold wildcards."""
    pattern = os.path.expandvars(exclusion).rstrip("\\")
    return bool(pattern) and any(path.match(pattern) for path in (file, *file.parents))
