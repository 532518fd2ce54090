@echo off
rem Removes the add-in, its settings and the private Python environment. Workbooks are not touched.
rem An environment in a folder chosen with XLMBS_ENV is left, as other things may live there.
setlocal
set "OURS=%LOCALAPPDATA%\xlmbs\env"
if not defined XLMBS_ENV set "XLMBS_ENV=%OURS%"
set "ADDIN=%APPDATA%\Microsoft\Excel\XLSTART\xlmbs.xlam"
set "SETTINGS=%USERPROFILE%\.xlmbs\xlmbs.conf"
"%XLMBS_ENV%\Scripts\python.exe" -E -P -m xlmbs uninstall 2>nul

rem After an install that stopped halfway, that Python cannot do it.
if exist "%ADDIN%" del /f "%ADDIN%"
if exist "%ADDIN%" goto failed
if exist "%SETTINGS%" del /f "%SETTINGS%"
if exist "%USERPROFILE%\.xlmbs\examples" echo Left "%USERPROFILE%\.xlmbs\examples", which may hold files of your own.

if /i not "%XLMBS_ENV%"=="%OURS%" echo You may now delete "%XLMBS_ENV%".
if /i not "%XLMBS_ENV%"=="%OURS%" goto done
if exist "%OURS%" rmdir /s /q "%OURS%"
if exist "%OURS%" goto failed
rmdir "%LOCALAPPDATA%\xlmbs" 2>nul

:done
echo xlmbs is removed.
if not defined XLMBS_NO_PAUSE pause
exit /b 0

:failed
echo xlmbs is not wholly removed, as a file is in use. Close Excel and any xlmbs command, and run this again.
if not defined XLMBS_NO_PAUSE pause
exit /b 1
