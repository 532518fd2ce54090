from tests.windows.pc import ADDIN, ENVIRONMENT, PROFILE, SOURCE, script

UNINSTALL = SOURCE / "install" / "uninstall.cmd"


def test_while_excel_has_the_add_in_open_nothing_is_removed():
    with ADDIN.open("rb"):
        status, output = script(UNINSTALL)
    assert (status, "Close Excel" in output) == (1, True)
    assert all(path.exists() for path in (ADDIN, ENVIRONMENT, PROFILE / ".xlmbs" / "xlmbs.conf"))


def test_all_is_removed_but_the_users_own_files():
    own = PROFILE / ".xlmbs" / "examples" / "mine.xlsx"
    own.touch()
    assert script(UNINSTALL)[0] == 0
    assert [path for path in (PROFILE / ".xlmbs").rglob("*") if path.is_file()] == [own]
    assert not ADDIN.exists()
    assert not ENVIRONMENT.parent.exists()
