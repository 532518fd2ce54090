Attribute VB_Name = "XlmbsBatches"
' Batch recalculation: a table of scenarios stepped through named input cells.
Option Explicit
Option Private Module

Private Const MAX_SCENARIOS As Long = 10000
Private Const MAX_RESULT_COLUMNS As Long = 16000
Private Const RESULTS_SHEET As String = "Batch results"

Private running As Boolean

' scenarios: a header row with the names of input cells, and a row a scenario. A blank leaves that input as
' it was before the batch. outputs: names of cells or ranges, in a range or as comma-separated text.
' The results go to a new sheet. Returns empty text, or why the batch stopped.
Public Function XlmbsBatch(ByVal scenarios As Range, ByVal outputs As Variant) As String
    Dim book As Workbook, table As Variant, inputs As Collection, results As Collection, sheet As Worksheet
    Dim mode As Long, cancelKey As Long, r As Long
    If running Then
        XlmbsBatch = "A batch is already running."
        Exit Function
    End If
    On Error GoTo refused
    Set book = scenarios.Worksheet.Parent
    If scenarios.Areas.Count > 1 Or scenarios.Rows.Count < 2 Or scenarios.Rows.Count > MAX_SCENARIOS + 1 Then
        XlmbsRefuse "The scenarios need a header row and 1 to " & MAX_SCENARIOS & " rows under it."
    End If
    table = XlmbsTable(scenarios.Value2)
    Set inputs = InputCells(book, table)
    Set results = OutputRanges(book, outputs, inputs.Count)
    Set sheet = NewResultsSheet(book, inputs, results)
    mode = Application.Calculation
    cancelKey = Application.EnableCancelKey

    On Error GoTo stopped
    running = True
    Application.EnableCancelKey = xlErrorHandler
    Application.Calculation = xlCalculationManual
    For r = 2 To UBound(table, 1)
        Application.StatusBar = "xlmbs: scenario " & (r - 1) & " of " & (UBound(table, 1) - 1) & " (Esc stops)"
        SetInputs inputs, table, r
        XlmbsSettle True
        Record sheet, r, inputs, results
    Next r
restore:
    On Error Resume Next
    Application.EnableCancelKey = xlDisabled
    XlmbsBatch = Trim$(XlmbsBatch & Restored(inputs))
    Application.Calculation = mode
    Application.Calculate
    sheet.UsedRange.Columns.AutoFit
    Application.StatusBar = False
    running = False
    XlmbsWake
    Application.EnableCancelKey = cancelKey
    Exit Function
stopped:
    ' First of all: Esc repeats while it is held, and an error here would skip the restoring.
    Application.EnableCancelKey = xlDisabled
    XlmbsBatch = XlmbsFailure(Err.Number, Err.Description)
    XlmbsBatch = "The batch stopped at scenario " & (r - 1) & ": " & XlmbsBatch
    Resume restore
refused:
    XlmbsBatch = XlmbsFailure(Err.Number, Err.Description)
End Function

' The range of a name, or Nothing.
Public Function XlmbsNamed(ByVal book As Workbook, ByVal label As String) As Range
    On Error Resume Next
    Set XlmbsNamed = book.Names(label).RefersToRange
End Function

Private Function Required(ByVal book As Workbook, ByVal label As Variant) As Range
    Dim area As Range
    Set area = XlmbsNamed(book, Trim$(CStr(label)))
    If area Is Nothing Then XlmbsRefuse book.Name & " has no cell named '" & CStr(label) & "'."
    If area.Areas.Count > 1 Then XlmbsRefuse "'" & label & "' names several ranges, but need one."
    Set Required = area
End Function

' Entries of Array(name, cell, whether it holds a formula, its formula or value).
Private Function InputCells(ByVal book As Workbook, ByVal table As Variant) As Collection
    Dim found As New Collection, cell As Range, entry As Variant, c As Long
    For c = 1 To UBound(table, 2)
        Set cell = Required(book, table(1, c))
        If cell.CountLarge > 1 Then XlmbsRefuse "The input '" & table(1, c) & "' must be one cell."
        If cell.HasArray Or XlmbsPlace(XlmbsAnchor(cell)) <> XlmbsPlace(cell) Then
            XlmbsRefuse "The input '" & table(1, c) & "' is part of an array."
        End If
        For Each entry In found
            If XlmbsPlace(entry(1)) = XlmbsPlace(cell) Then XlmbsRefuse "The input '" & table(1, c) & "' is given twice."
        Next entry
        If cell.HasFormula Then
            found.Add Array(table(1, c), cell, True, XlmbsEntered(cell))
        Else
            found.Add Array(table(1, c), cell, False, cell.Value2)
        End If
    Next c
    Set InputCells = found
End Function

' Entries of Array(name, range).
Private Function OutputRanges(ByVal book As Workbook, ByVal outputs As Variant, ByVal columnsUsed As Double) As Collection
    Dim found As New Collection, labels As Variant, label As Variant, area As Range
    If TypeName(outputs) = "Range" Then labels = XlmbsTable(outputs.Value2) Else labels = Split(CStr(outputs), ",")
    For Each label In labels
        If Trim$(CStr(label)) <> "" Then
            Set area = Required(book, label)
            columnsUsed = columnsUsed + area.CountLarge
            found.Add Array(Trim$(CStr(label)), area)
        End If
    Next label
    If found.Count = 0 Then XlmbsRefuse "Name at least one output."
    If columnsUsed > MAX_RESULT_COLUMNS Then XlmbsRefuse "The outputs have more than " & MAX_RESULT_COLUMNS & " cells."
    Set OutputRanges = found
End Function

' A last sheet with that name, numbered if the name is taken.
Public Function XlmbsNewSheet(ByVal book As Workbook, ByVal label As String) As Worksheet
    Dim sheet As Worksheet, title As String, copies As Long
    title = label
    copies = 1
    Do Until XlmbsSheetNamed(book, title) Is Nothing
        copies = copies + 1
        title = label & " " & copies
    Loop
    Set sheet = book.Worksheets.Add(After:=book.Sheets(book.Sheets.Count), Count:=1)
    sheet.Name = title
    Set XlmbsNewSheet = sheet
End Function

Private Function NewResultsSheet(ByVal book As Workbook, ByVal inputs As Collection, ByVal results As Collection) As Worksheet
    Dim sheet As Worksheet, title As String, part As Variant, entry As Variant, cell As Range, c As Long
    Set sheet = XlmbsNewSheet(book, RESULTS_SHEET)
    For Each part In Array(inputs, results)
        For Each entry In part
            For Each cell In entry(1).Cells
                c = c + 1
                title = entry(0)
                If entry(1).CountLarge > 1 Then title = title & " " & cell.Address(False, False)
                sheet.Columns(c).NumberFormat = cell.NumberFormat
                sheet.Cells(1, c).NumberFormat = "General"
                sheet.Cells(1, c).Value2 = XlmbsLiteral(title)
            Next cell
        Next entry
    Next part
    sheet.Rows(1).Font.Bold = True
    Set NewResultsSheet = sheet
End Function

Private Sub SetInputs(ByVal inputs As Collection, ByRef table As Variant, ByVal r As Long)
    Dim c As Long, entry As Variant, cell As Range
    For Each entry In inputs
        c = c + 1
        Set cell = entry(1)
        If IsEmpty(table(r, c)) Then PutBack entry Else cell.Value2 = XlmbsLiteral(table(r, c))
    Next entry
End Sub

Private Sub PutBack(ByVal entry As Variant)
    Dim cell As Range
    Set cell = entry(1)
    If entry(2) Then XlmbsEnter cell, entry(3) Else cell.Value2 = XlmbsLiteral(entry(3))
End Sub

' Puts back every input that it can, and returns a sentence on each that it cannot.
Private Function Restored(ByVal inputs As Collection) As String
    Dim entry As Variant
    On Error Resume Next
    For Each entry In inputs
        Err.Clear
        PutBack entry
        If Err.Number <> 0 Then Restored = Restored & " Check the input '" & entry(0) & "', which held " & CStr(entry(3)) & "."
    Next entry
End Function

Private Sub Record(ByVal sheet As Worksheet, ByVal r As Long, ByVal inputs As Collection, ByVal results As Collection)
    Dim recorded() As Variant, part As Variant, entry As Variant, cell As Range, c As Long
    ReDim recorded(1 To 1, 1 To 1)
    For Each part In Array(inputs, results)
        For Each entry In part
            ReDim Preserve recorded(1 To 1, 1 To c + CLng(entry(1).CountLarge))
            For Each cell In entry(1).Cells
                c = c + 1
                recorded(1, c) = XlmbsLiteral(cell.Value2)
            Next cell
        Next entry
    Next part
    sheet.Cells(r, 1).Resize(1, c).Value2 = recorded
End Sub
