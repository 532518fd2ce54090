Attribute VB_Name = "XlmbsImporting"
' The issuers' files as sheets of plain values, so that a workbook carries its data.
Option Explicit
Option Private Module

Private running As Boolean

' Adds a sheet each of bonds, history and notes. asOf is a date, or empty for the latest.
' Returns empty text, or what went wrong.
Public Function XlmbsImportFolder(ByVal folder As String, Optional ByVal asOf As Variant = "", Optional ByVal book As Workbook) As String
    Dim progress As String, part As Variant, table As Variant, cancelKey As Long
    If running Then
        XlmbsImportFolder = "An import is already running."
        Exit Function
    End If
    cancelKey = Application.EnableCancelKey
    On Error GoTo failed
    running = True
    Application.EnableCancelKey = xlErrorHandler
    If book Is Nothing Then Set book = ActiveWorkbook
    If book Is Nothing Then XlmbsRefuse "No workbook is open."
    XlmbsAsk "import_start", Array(folder, asOf)
    Do
        progress = XlmbsAsk("import_progress", Array(0.25))
        If progress = "" Then Exit Do
        Application.StatusBar = "xlmbs: " & progress & " (Esc stops)"
        XlmbsYield
    Loop
    For Each part In Array("notes", "history", "bonds")
        table = XlmbsAsk("imported", Array(part))
        If Not IsArray(table) Then XlmbsRefuse CStr(table)
        table = XlmbsTable(table)
        If part = "notes" And UBound(table, 1) > 1 Then
            If table(2, 1) = "not read" Then XlmbsImportFolder = "Not everything could be read, first " & table(2, 3) & ". The sheet of notes says why."
        End If
        AddSheet book, CStr(part), table
    Next part
restore:
    On Error Resume Next
    XlmbsAsk "import_cancel", Array()
    Application.StatusBar = False
    running = False
    Application.EnableCancelKey = cancelKey
    Exit Function
failed:
    Application.EnableCancelKey = xlDisabled
    XlmbsImportFolder = XlmbsFailure(Err.Number, Err.Description)
    Resume restore
End Function

Private Sub AddSheet(ByVal book As Workbook, ByVal label As String, ByVal table As Variant)
    Dim sheet As Worksheet, r As Long, c As Long
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            table(r, c) = XlmbsLiteral(table(r, c))
        Next c
    Next r
    Set sheet = XlmbsNewSheet(book, "Imported " & label) ' Excel keeps the name History for itself
    sheet.Range("A1").Resize(UBound(table, 1), UBound(table, 2)).Value = table
    sheet.Rows(1).Font.Bold = True
End Sub
