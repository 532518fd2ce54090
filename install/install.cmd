@echo off
rem Installs xlmbs for this user, in a private Python environment, and adds it to Excel.
rem   install.cmd [WHEEL or FOLDER or URL]     Default: the source, or the folder of wheels, that holds this script.
rem XLMBS_ENV chooses the environment's folder, XLMBS_PYTHON the python.exe, XLMBS_NO_PAUSE=1 skips the pause.
rem No path stands inside brackets below, where one that holds a bracket would end the block.
rem Commands are not chained, since the tests run this in Wine's cmd, which ignores the condition.
rem A crash leaves a negative errorlevel, so it is compared with 0.
rem Python gets -E throughout, as it does from Excel, so that another program's PYTHONPATH counts nowhere.
setlocal
rem Our own folder is emptied before it is made anew, as it may hold another Python's packages.
set "CLEAR="
if not defined XLMBS_ENV set "CLEAR=--clear"
if not defined XLMBS_ENV set "XLMBS_ENV=%LOCALAPPDATA%\xlmbs\env"
set "PRIVATE=%XLMBS_ENV%\Scripts\python.exe"
set "SOURCE=%~1"
if not defined SOURCE if exist "%~dp0python-version.txt" set "SOURCE=%~dp0."
if not defined SOURCE set "SOURCE=%~dp0.."
rem A backslash at the end would escape the closing quote.
if "%SOURCE:~-1%"=="\" set "SOURCE=%SOURCE%."

rem A folder of wheels, from wheels.py, suits one version of Python.
set "WHEELS_FOR="
if exist "%SOURCE%\python-version.txt" set /p WHEELS_FOR=<"%SOURCE%\python-version.txt"
set "ADVISED=3.13"
if defined WHEELS_FOR set "ADVISED=%WHEELS_FOR%"
set "SUITABLE=import sys, sysconfig; sys.exit(sys.version_info < (3, 11) or sysconfig.get_platform() != 'win-amd64' or 'WindowsApps' in sys.base_prefix or not sys.version.startswith('%WHEELS_FOR%'))"

rem An environment that was left half made has no pip.
"%PRIVATE%" -E -P -c "import pip._internal.cli.main; %SUITABLE%" >nul 2>&1
if "%errorlevel%"=="0" goto packages

if defined XLMBS_PYTHON goto chosen
set "PYTHON=py -3"
call %PYTHON% -E -c "%SUITABLE%" >nul 2>&1
if "%errorlevel%"=="0" goto environment
set "PYTHON=py -%ADVISED%"
call %PYTHON% -E -c "%SUITABLE%" >nul 2>&1
if "%errorlevel%"=="0" goto environment
set "PYTHON=python"
call %PYTHON% -E -c "%SUITABLE%" >nul 2>&1
if "%errorlevel%"=="0" goto environment
rem Where the advice below puts it, which need not be on the path.
set "XLMBS_PYTHON=%LOCALAPPDATA%\Programs\Python\Python%ADVISED:.=%\python.exe"
:chosen
set PYTHON="%XLMBS_PYTHON%"
%PYTHON% -E -c "%SUITABLE%" >nul 2>&1
if "%errorlevel%"=="0" goto environment

if not defined WHEELS_FOR echo xlmbs needs Python 3.11 or later for x64, and found none.
if defined WHEELS_FOR echo This folder of wheels needs Python %WHEELS_FOR% for x64, and none was found.
echo One from the Microsoft Store will not do, nor a 32-bit or ARM64 one. An ARM PC runs the x64 one.
echo 1. Install it in one of these ways. The first two need no administrator.
echo      - In a command prompt: winget install Python.Python.%ADVISED% --scope user --architecture x64
echo      - From python.org, run the "Windows installer (64-bit)" of Python %ADVISED%, and choose Install Now.
echo      - Ask your IT department for "Python %ADVISED%, 64-bit, from python.org".
echo 2. Run install.cmd again.
echo If you have such a Python, set XLMBS_PYTHON to the path of its python.exe first.
goto failed

:environment
echo Making a private Python environment in "%XLMBS_ENV%"
call %PYTHON% -E -P -m venv %CLEAR% "%XLMBS_ENV%"
if not "%errorlevel%"=="0" goto failed

:packages
echo Installing xlmbs. Excel must be closed.
set "PIP=-E -P -m pip install --disable-pip-version-check"
if defined WHEELS_FOR goto offline
"%PRIVATE%" %PIP% --upgrade "%SOURCE%"
if "%errorlevel%"=="0" goto addin
echo If this PC cannot reach a package index, install from a folder of wheels, as docs\excel.md describes.
goto failed

:offline
rem pip would keep an installed xlmbs that has the same number as this one, or a higher one.
"%PRIVATE%" %PIP% --no-index --find-links "%SOURCE%" --force-reinstall --no-deps xlmbs
if not "%errorlevel%"=="0" goto failed
"%PRIVATE%" %PIP% --no-index --find-links "%SOURCE%" xlmbs
if not "%errorlevel%"=="0" goto failed

:addin
"%PRIVATE%" -E -P -m xlmbs install
if not "%errorlevel%"=="0" goto failed
if not defined XLMBS_NO_PAUSE pause
exit /b 0

:failed
echo xlmbs is not ready. The lines above say why. It is safe to run install.cmd again.
if not defined XLMBS_NO_PAUSE pause
exit /b 1
