Attribute VB_Name = "XlmbsMacros"
' The ribbon's actions, for users' own VBA through Application.Run. Errors do not cross Application.Run,
' so each returns text: empty if it worked, and else the reason. None shows a dialog.
Option Explicit
Option Private Module

Private Const JOB_FUNCTIONS As String = "{{job_functions}}"

' Runs every job of the workbook that has no result, including failed and cancelled ones.
Public Function XlmbsCalibrateNow(Optional ByVal book As Workbook, Optional ByVal waitForResults As Boolean = False) As String
    On Error GoTo failed
    Set book = Chosen(book)
    XlmbsAsk "forget", Array(book.Name, False)
    AskAgain book
    Finish waitForResults
    Exit Function
failed:
    XlmbsCalibrateNow = XlmbsFailure(Err.Number, Err.Description)
End Function

Public Function XlmbsCancelJobs(Optional ByVal book As Workbook) As String
    On Error GoTo failed
    XlmbsAsk "cancel", Array(Chosen(book).Name)
    Finish False
    Exit Function
failed:
    XlmbsCancelJobs = XlmbsFailure(Err.Number, Err.Description)
End Function

Public Function XlmbsRecalculateAll(Optional ByVal waitForResults As Boolean = False) As String
    On Error GoTo failed
    Application.CalculateFull
    Finish waitForResults
    Exit Function
failed:
    XlmbsRecalculateAll = XlmbsFailure(Err.Number, Err.Description)
End Function

' Empties the cache sheet, after which the workbook's jobs run again.
Public Function XlmbsClearCache(Optional ByVal book As Workbook) As String
    On Error GoTo failed
    Set book = Chosen(book)
    XlmbsAsk "forget", Array(book.Name, True)
    XlmbsEmptyCache book
    AskAgain book
    Finish False
    Exit Function
failed:
    XlmbsClearCache = XlmbsFailure(Err.Number, Err.Description)
End Function

' Returns the message behind the cell's error, and empty text if it has none.
Public Function XlmbsExplainError(Optional ByVal cell As Range) As String
    On Error GoTo failed
    Set cell = ChosenCell(cell)
    XlmbsExplainError = XlmbsCall("XLMBS_ERROR", "explain", Array(cell))
    If XlmbsExplainError = "" Then Exit Function
    ' The first asking has a cell calculated again if its message was lost, as when the workbook was closed.
    Finish False
    XlmbsExplainError = XlmbsCall("XLMBS_ERROR", "explain", Array(cell))
    Exit Function
failed:
    If XlmbsExplainError = "" Then XlmbsExplainError = XlmbsFailure(Err.Number, Err.Description)
End Function

' Writes what the cell's handle holds to a new workbook.
Public Function XlmbsShowHandle(Optional ByVal cell As Range) As String
    Dim table As Variant, sheet As Worksheet, r As Long, c As Long
    On Error GoTo failed
    Set cell = ChosenCell(cell)
    table = XlmbsAsk("shown", Array(cell.Cells(1, 1).Value2))
    If Not IsArray(table) Then XlmbsRefuse CStr(table)
    table = XlmbsTable(table)
    Set sheet = Workbooks.Add(xlWBATWorksheet).Worksheets(1)
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            table(r, c) = XlmbsLiteral(table(r, c))
        Next c
    Next r
    sheet.Range("A1").Resize(UBound(table, 1), UBound(table, 2)).Value = table
    sheet.UsedRange.Columns.AutoFit
    sheet.Parent.Saved = True
    Exit Function
failed:
    XlmbsShowHandle = XlmbsFailure(Err.Number, Err.Description)
End Function

' Enters anew every formula and name that calls xlmbs, without another PC's add-in path. One that shows a
' stored value may be unbound all the same, and would turn to #NAME? at the first edit.
Public Function XlmbsRepairFormulas(Optional ByVal book As Workbook) As String
    Dim mode As Long
    On Error GoTo failed
    Set book = Chosen(book)
    XlmbsStart
    mode = Application.Calculation
    ' Or each entry would calculate all that depends on it.
    Application.Calculation = xlCalculationManual
    XlmbsRepairBook book
restore:
    On Error Resume Next
    If mode <> 0 Then Application.Calculation = mode
    Exit Function
failed:
    XlmbsRepairFormulas = XlmbsFailure(Err.Number, Err.Description)
    Resume restore
End Function

' Opens an unsaved copy of an example workbook. Excel did not write it, so it has no link to the add-in.
Public Function XlmbsOpenExample(Optional ByVal example As String = "trader") As String
    On Error GoTo failed
    XlmbsOpenExample = XlmbsRepairFormulas(Workbooks.Add(XlmbsHome() & "\examples\" & example & ".xlsx"))
    Exit Function
failed:
    XlmbsOpenExample = "The example '" & example & "' cannot be opened; 'xlmbs install' writes the examples. " & Err.Description
End Function

' A workbook of our own making that Excel has never saved has no link to the add-in, however it is opened.
Public Sub XlmbsAdopt(ByVal book As Workbook)
    On Error GoTo failed
    If book.BuiltinDocumentProperties("Last author").Value <> "xlmbs" Then Exit Sub
    XlmbsRepairFormulas book
    book.Saved = True
failed:
End Sub

' A workbook that was saved while its jobs ran starts them again.
Public Sub XlmbsResumeJobs(ByVal book As Workbook)
    Dim sheet As Worksheet, waiting As Double
    On Error GoTo failed
    For Each sheet In book.Worksheets
        waiting = waiting + Application.WorksheetFunction.CountIf(sheet.UsedRange, "{{working}}*")
    Next sheet
    If waiting > 0 Then AskAgain book
    XlmbsWake
failed:
End Sub

Public Function XlmbsFailure(ByVal errorNumber As Long, ByVal reason As String) As String
    If errorNumber = XLMBS_ESCAPED Then XlmbsFailure = "Stopped with Esc." Else XlmbsFailure = reason
    XlmbsWake
End Function

Private Sub Finish(ByVal waitForResults As Boolean)
    If waitForResults Then XlmbsSettle False Else XlmbsCollect False
    XlmbsWake
End Sub

Private Function Chosen(ByVal book As Workbook) As Workbook
    If book Is Nothing Then Set book = ActiveWorkbook
    If book Is Nothing Then XlmbsRefuse "No workbook is open."
    Set Chosen = book
End Function

Private Function ChosenCell(ByVal cell As Range) As Range
    If cell Is Nothing Then Set cell = ActiveCell
    If cell Is Nothing Then XlmbsRefuse "No cell is selected."
    Set ChosenCell = cell
End Function

Private Sub AskAgain(ByVal book As Workbook)
    Dim sheet As Worksheet, cell As Range, due As New Collection
    For Each sheet In book.Worksheets
        If Not XlmbsFindFormulas(sheet.UsedRange, JOB_FUNCTIONS, due) Then XlmbsDirtySheet sheet
    Next sheet
    For Each cell In due
        XlmbsWatch cell
    Next cell
    XlmbsRecalculate due
End Sub
