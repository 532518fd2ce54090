Attribute VB_Name = "XlmbsImporting"
' The issuers' files as sheets of plain values, so that a workbook carries its data.
Option Explicit
Option Private Module

Private Const MAX_IN_ARRAY As Long = 8000 ' characters: Excel refuses an array with a much longer text

Private running As Boolean

' Writes the bonds, history and notes, each to the range xlmbs_imported_bonds and so on, or else to a new sheet.
' A workbook that has the range for bonds gets no new sheets. asOf is a date, or empty for the latest.
' Returns empty text, or what went wrong.
Public Function XlmbsImportFolder(ByVal folder As String, Optional ByVal asOf As Variant = "", Optional ByVal book As Workbook) As String
    Dim progress As String, part As Variant, table As Variant, cancelKey As Long, target As Range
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
        Set target = XlmbsNamed(book, "xlmbs_imported_" & part)
        If Not target Is Nothing Then
            XlmbsOverwrite target, table
        ElseIf XlmbsNamed(book, "xlmbs_imported_bonds") Is Nothing Then
            AddSheet book, CStr(part), table
        End If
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
    Dim sheet As Worksheet
    Set sheet = XlmbsNewSheet(book, "Imported " & label) ' Excel keeps the name History for itself
    XlmbsOverwrite sheet.Range("A1").Resize(UBound(table, 1), UBound(table, 2)), table
    sheet.Rows(1).Font.Bold = True
End Sub

' Replaces all that the range holds by the table, or refuses and leaves it as it was.
Public Sub XlmbsOverwrite(ByVal target As Range, ByVal table As Variant)
    Dim r As Long, c As Long, mode As Long, failure As Long, reason As String, longTexts As New Collection, entry As Variant
    If UBound(table, 1) > target.Rows.Count Or UBound(table, 2) > target.Columns.Count Then
        XlmbsRefuse "The sheet " & target.Worksheet.Name & " has room for " & target.Rows.Count & " rows of " & _
            target.Columns.Count & " columns, but needs " & UBound(table, 1) & " of " & UBound(table, 2) & ". Insert some."
    End If
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            table(r, c) = XlmbsLiteral(table(r, c))
            If VarType(table(r, c)) = vbString Then
                If Len(table(r, c)) > MAX_IN_ARRAY Then longTexts.Add Array(r, c, table(r, c))
                If Len(table(r, c)) > MAX_IN_ARRAY Or table(r, c) = "" Then table(r, c) = Empty
            End If
        Next c
    Next r
    mode = Application.Calculation
    On Error GoTo failed
    ' Or each step would calculate all that depends on the range.
    Application.Calculation = xlCalculationManual
    target.ClearContents
    target.Resize(UBound(table, 1), UBound(table, 2)).Value = table
    For Each entry In longTexts
        target.Cells(entry(0), entry(1)).Value = entry(2)
    Next entry
restore:
    On Error GoTo 0
    Application.Calculation = mode
    If failure <> 0 Then Err.Raise failure, "xlmbs", reason
    Exit Sub
failed:
    failure = Err.Number
    reason = Err.Description
    Resume restore
End Sub
