Attribute VB_Name = "XlmbsCells"
' Carries a worksheet function's arguments to Python and its result back. wire.py is the other end.
Option Explicit
Option Private Module

Private Const WHOLE_COLUMN As Long = {{whole_column}}
Private Const ORIGIN_FIELDS As Long = 4

' kind is "plain", "job", "listing" (of jobs), "state" (of the add-in) or "explain" (an error).
Public Function XlmbsCall(ByVal functionName As String, ByVal kind As String, ByVal args As Variant) As Variant
    Dim caller As Range, area As Range, origin() As Variant, sent() As Variant, result As Variant, i As Long
    On Error GoTo failed
    ReDim origin(0 To ORIGIN_FIELDS + UBound(args))
    ReDim sent(0 To 2 + UBound(args))
    origin(0) = "{{release}}"
    origin(1) = ""
    origin(2) = False
    origin(3) = False
    If kind = "job" Then origin(3) = InWizard()
    Set caller = CallingCells()
    If Not caller Is Nothing Then
        origin(1) = Reach(caller.Cells(1, 1), caller.Rows.Count - 1, caller.Columns.Count - 1)
        origin(2) = caller.Worksheet.Parent.Date1904
        If kind = "job" Or kind = "state" Then sent(1) = XlmbsCacheCells(caller.Worksheet.Parent)
        If kind = "job" Or kind = "listing" Then XlmbsWatch caller
    End If
    If kind = "state" Then XlmbsAsk "introduce", Array(Application.Version & " " & Application.OperatingSystem, ThisWorkbook.HelpState())
    For i = 0 To UBound(args)
        If TypeName(args(i)) = "Range" Then
            Set area = args(i)
            If kind = "explain" Then Set area = FirstError(area)
            sent(2 + i) = ValuesOf(area)
            If AwaitsCalculation(area, sent(2 + i)) Then
                XlmbsCall = CVErr(xlErrNA)
                Exit Function
            End If
            origin(ORIGIN_FIELDS + i) = SourceOf(area, sent(2 + i), kind = "explain", origin(2))
        Else
            sent(2 + i) = args(i)
            origin(ORIGIN_FIELDS + i) = "value"
        End If
    Next i
    sent(0) = origin
    Do
        result = XlmbsSend("xlmbs.hosts.excel.udfs", functionName, sent)
    Loop While IsUnfinished(result)
    XlmbsCall = ForCells(result)
    Exit Function
failed:
    If kind = "explain" Then XlmbsCall = Err.Description Else XlmbsCall = CVErr(xlErrValue)
    If Err.Number = XLMBS_ESCAPED Then XlmbsNoteEscape caller
End Function

Public Function XlmbsPlace(ByVal cell As Range) As String
    XlmbsPlace = cell.Worksheet.Parent.Name & "/" & cell.Worksheet.Name & "/" & cell.Row & "/" & cell.Column
End Function

' A formula that a protected sheet hides cannot be read.
Public Function XlmbsFormula(ByVal cell As Range) As String
    On Error Resume Next
    XlmbsFormula = cell.Cells(1, 1).Formula
End Function

' Formula2 keeps a formula spilling, where Formula would add an @. Older Excels have only Formula.
Public Function XlmbsEntered(ByVal cell As Object) As String
    If HasFormula2(cell) Then XlmbsEntered = cell.Formula2 Else XlmbsEntered = cell.Formula
End Function

Public Sub XlmbsEnter(ByVal cell As Object, ByVal formulaText As String)
    If HasFormula2(cell) Then cell.Formula2 = formulaText Else cell.Formula = formulaText
End Sub

Private Function HasFormula2(ByVal cell As Object) As Boolean
    On Error Resume Next
    HasFormula2 = Len(cell.Formula2) >= 0
End Function

' Any value as a table with rows and columns from 1. xlwings returns one row as a flat array.
Public Function XlmbsTable(ByVal content As Variant) As Variant
    Dim table() As Variant, r As Long, c As Long
    If Not IsArray(content) Then
        ReDim table(1 To 1, 1 To 1)
        table(1, 1) = content
    ElseIf IsFlat(content) Then
        ReDim table(1 To 1, 1 To UBound(content) - LBound(content) + 1)
        For c = 1 To UBound(table, 2)
            table(1, c) = content(LBound(content) + c - 1)
        Next c
    Else
        ReDim table(1 To UBound(content, 1) - LBound(content, 1) + 1, 1 To UBound(content, 2) - LBound(content, 2) + 1)
        For r = 1 To UBound(table, 1)
            For c = 1 To UBound(table, 2)
                table(r, c) = content(LBound(content, 1) + r - 1, LBound(content, 2) + c - 1)
            Next c
        Next r
    End If
    XlmbsTable = table
End Function

' A value ready to be written to a cell, where Excel would take text such as "=A1" or "1/2" for typing.
Public Function XlmbsLiteral(ByVal content As Variant) As Variant
    XlmbsLiteral = content
    If VarType(content) = vbString Then
        If content <> "" Then XlmbsLiteral = "'" & content
    End If
End Function

Private Function IsFlat(ByRef content As Variant) As Boolean
    IsFlat = True
    On Error Resume Next
    IsFlat = UBound(content, 2) < LBound(content, 2)
    Err.Clear
End Function

Private Function CallingCells() As Range
    On Error Resume Next
    If TypeName(Application.Caller) = "Range" Then Set CallingCells = Application.Caller
End Function

' This is also true while Excel starts, so it only makes Python check with the cell before it starts a job.
Private Function InWizard() As Boolean
    On Error Resume Next
    InWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

Private Function Reach(ByVal anchor As Range, ByVal down As Long, ByVal across As Long) As String
    Reach = XlmbsPlace(anchor) & "/" & down & "/" & across & "/" & XlmbsFormula(anchor)
End Function

' Value2, because Value rounds a cell formatted as currency to four decimals.
Private Function ValuesOf(ByVal area As Range) As Variant
    Dim used As Range, height As Long
    height = area.Rows.Count
    If height > WHOLE_COLUMN Then
        Set used = area.Worksheet.UsedRange
        If used.Row + used.Rows.Count - area.Row < height Then height = used.Row + used.Rows.Count - area.Row
        If height < WHOLE_COLUMN Then height = WHOLE_COLUMN
        ValuesOf = area.Resize(height).Value2
    Else
        ValuesOf = area.Value2
    End If
End Function

' Excel may call a function before it has calculated an argument, which then reads as a blank, and call
' it again afterwards. The first call would be a whole valuation with that argument's default.
Private Function AwaitsCalculation(ByVal area As Range, ByRef content As Variant) As Boolean
    Dim r As Long, c As Long, blanks As Long, isBlank As Boolean
    On Error GoTo failed
    If Not IsArray(content) Then
        If IsEmpty(content) Then AwaitsCalculation = HoldsFormula(area)
        Exit Function
    End If
    If Not HoldsFormula(area) Then Exit Function
    ' A calculated formula never reads as a blank. Excel is asked once for each run of blanks in a column.
    For c = 1 To UBound(content, 2)
        For r = 1 To UBound(content, 1) + 1
            isBlank = False
            If r <= UBound(content, 1) Then isBlank = IsEmpty(content(r, c))
            If isBlank Then
                blanks = blanks + 1
            ElseIf blanks > 0 Then
                AwaitsCalculation = HoldsFormula(area.Cells(r - blanks, c).Resize(blanks, 1))
                If AwaitsCalculation Then Exit Function
                blanks = 0
            End If
        Next r
    Next c
    Exit Function
failed:
    If Err.Number = XLMBS_ESCAPED Then Err.Raise XLMBS_ESCAPED
End Function

' Returns whether any of the cells has a formula. HasFormula is Null if only some have.
Private Function HoldsFormula(ByVal area As Range) As Boolean
    Dim answer As Variant
    answer = area.HasFormula
    If IsNull(answer) Then HoldsFormula = True Else HoldsFormula = answer
End Function

Private Function SourceOf(ByVal area As Range, ByRef content As Variant, ByVal watched As Boolean, ByVal from1904 As Boolean) As String
    Dim anchor As Range
    If area.Areas.Count > 1 Then
        SourceOf = "areas"
    ElseIf IsError(content) Then
        Set anchor = XlmbsAnchor(area)
        If watched Then XlmbsWatch anchor
        SourceOf = Reach(anchor, area.Row - anchor.Row, area.Column - anchor.Column)
    ElseIf area.Worksheet.Parent.Date1904 <> from1904 Then
        SourceOf = "other dates"
    Else
        SourceOf = "range"
    End If
End Function

' The cell whose formula spills into this one. Late bound, as older Excels have no spills.
Public Function XlmbsAnchor(ByVal cell As Object) As Range
    Dim spills As Boolean
    Set XlmbsAnchor = cell
    On Error Resume Next
    spills = cell.HasSpill
    If spills Then Set XlmbsAnchor = cell.SpillParent
End Function

Private Function FirstError(ByVal area As Range) As Range
    Dim part As Range, table As Variant, r As Long, c As Long
    For Each part In area.Areas
        table = XlmbsTable(ValuesOf(part))
        For r = 1 To UBound(table, 1)
            For c = 1 To UBound(table, 2)
                If IsError(table(r, c)) Then
                    Set FirstError = part.Cells(r, c)
                    Exit Function
                End If
            Next c
        Next r
    Next part
    Set FirstError = area.Areas(1)
End Function

Private Function IsUnfinished(ByRef result As Variant) As Boolean
    If VarType(result) = vbString Then IsUnfinished = result = Chr$(1)
End Function

Private Function ForCells(ByVal result As Variant) As Variant
    Dim table As Variant, texts() As String, allText As Boolean, r As Long, c As Long
    If Not IsArray(result) Then
        ForCells = Unmarked(result)
        Exit Function
    End If
    table = XlmbsTable(result)
    ReDim texts(1 To UBound(table, 1), 1 To UBound(table, 2))
    allText = True
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            table(r, c) = Unmarked(table(r, c))
            If VarType(table(r, c)) = vbString Then texts(r, c) = table(r, c) Else allText = False
        Next c
    Next r
    ' Excel takes text over 255 characters, such as handles, only in an array of strings.
    If allText Then ForCells = texts Else ForCells = table
End Function

Private Function Unmarked(ByVal content As Variant) As Variant
    Unmarked = content
    If VarType(content) = vbString Then
        If Left$(content, 1) = Chr$(1) Then Unmarked = CVErr(CLng(Mid$(content, 2)))
    End If
End Function
