Attribute VB_Name = "XlmbsLink"
' Starts Python through xlwings' DLL. xlwings' own VBA is left out of the add-in, because it lets the
' active workbook choose the program to start and puts that workbook's folder on Python's path.
Option Explicit
Option Private Module

#If Win64 Then
Private Const DLL_NAME As String = "xlwings64-{{xlwings}}.dll"
Private Declare PtrSafe Function ActivatePython Lib "xlwings64-{{xlwings}}.dll" Alias "XLPyDLLActivateAuto" (ByRef server As Variant, ByVal commandLine As String, ByVal activation As Long) As Long
#Else
Private Const DLL_NAME As String = "xlwings32-{{xlwings}}.dll"
Private Declare PtrSafe Function ActivatePython Lib "xlwings32-{{xlwings}}.dll" Alias "XLPyDLLActivateAuto" (ByRef server As Variant, ByVal commandLine As String, ByVal activation As Long) As Long
#End If
Private Declare PtrSafe Function LoadDll Lib "kernel32" Alias "LoadLibraryW" (ByVal pathPointer As LongPtr) As LongPtr

Public Const XLMBS_REFUSED As Long = vbObjectError + 513
Private Const RETRY_SECONDS As Long = 10
Private Const DLL_START As Long = 1
Private Const DLL_STOP As Long = -1

Private python As Object
Private restarts As Long
Private startFailure As String
Private retryAt As Date

Public Function XlmbsHome() As String
    XlmbsHome = Environ("USERPROFILE") & "\.xlmbs"
End Function

Public Sub XlmbsRefuse(ByVal reason As String)
    Err.Raise XLMBS_REFUSED, "xlmbs", reason
End Sub

' Calls a function of xlmbs.hosts.excel.control.
Public Function XlmbsAsk(ByVal question As String, ByVal args As Variant) As Variant
    XlmbsAsk = XlmbsSend("xlmbs.hosts.excel.control", question, args)
End Function

' Starts Python if need be, and starts another if that one has died.
Public Function XlmbsSend(ByVal moduleName As String, ByVal functionName As String, ByRef args As Variant) As Variant
    Dim failure As Long, reason As String
    XlmbsStart
    On Error GoTo failed
    XlmbsSend = python.CallUDF(moduleName, functionName, args)
    Exit Function
failed:
    failure = Err.Number
    reason = Err.Description
    Resume examine
examine:
    On Error GoTo 0
    If failure = XLMBS_ESCAPED Then Err.Raise failure
    If IsAlive() Then Err.Raise failure, "xlmbs", reason
    Abandon
    XlmbsStart
    XlmbsSend = python.CallUDF(moduleName, functionName, args)
End Function

Public Sub XlmbsStart()
    Dim server As Variant
    If Not python Is Nothing Then Exit Sub
    ' Without this pause a broken installation would be started once for every cell.
    If Now < retryAt Then XlmbsRefuse startFailure
    On Error GoTo failed
    If ActivatePython(server, StartCommand(), DLL_START) <> 0 Then XlmbsRefuse CStr(server)
    Set python = server
    Exit Sub
failed:
    If Err.Number = XLMBS_ESCAPED Then Err.Raise XLMBS_ESCAPED
    startFailure = "xlmbs cannot start Python: " & Err.Description & " Run 'xlmbs doctor' to find the cause."
    restarts = restarts + 1
    retryAt = DateAdd("s", RETRY_SECONDS, Now)
    XlmbsRefuse startFailure
End Sub

Private Function IsAlive() As Boolean
    On Error Resume Next
    python.CallUDF "xlmbs.hosts.excel.control", "wait", Array(0#)
    IsAlive = Err.Number = 0 Or Err.Number = XLMBS_ESCAPED
End Function

' Stopping also ends the jobs that Python left behind.
Private Sub Abandon()
    Dim server As Variant
    On Error Resume Next
    Set python = Nothing
    ActivatePython server, StartCommand(), DLL_STOP
    restarts = restarts + 1
End Sub

' The DLL keeps one Python for each command line, and notices only some of the ways in which it can die.
' The count of restarts, which Python ignores, makes the line a new one.
Private Function StartCommand() As String
    Dim interpreter As String, folder As String, dllPath As String, level As Long
    interpreter = Setting("interpreter")
    folder = interpreter
    ' The DLL lies beside the interpreter, or one folder up in a virtual environment.
    For level = 1 To 2
        If InStrRev(folder, "\") = 0 Then Exit For
        folder = Left$(folder, InStrRev(folder, "\") - 1)
        dllPath = folder & "\" & DLL_NAME
        If LoadDll(StrPtr(dllPath)) <> 0 Then
            StartCommand = """" & interpreter & """ {{flags}} -c ""import xlwings; xlwings.serve('$(CLSID)')"" " & restarts
            Exit Function
        End If
    Next level
    XlmbsRefuse DLL_NAME & " is not beside " & interpreter & "."
End Function

Private Function Setting(ByVal wanted As String) As String
    Const FOR_READING As Long = 1, UNICODE_TEXT As Long = -1
    Dim files As Object, stream As Object, settingsPath As String, entry As Variant, at As Long
    settingsPath = XlmbsHome() & "\xlmbs.conf"
    Set files = CreateObject("Scripting.FileSystemObject")
    If Not files.FileExists(settingsPath) Then XlmbsRefuse settingsPath & " is missing."
    Set stream = files.OpenTextFile(settingsPath, FOR_READING, False, UNICODE_TEXT)
    For Each entry In Split(Replace(stream.ReadAll, vbCr, ""), vbLf)
        at = InStr(entry, "=")
        If at > 0 Then
            If LCase$(Trim$(Left$(entry, at - 1))) = wanted Then Setting = Trim$(Mid$(entry, at + 1))
        End If
    Next entry
    stream.Close
    If Setting = "" Then XlmbsRefuse settingsPath & " names no " & wanted & "."
End Function
