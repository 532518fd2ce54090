Attribute VB_Name = "XlmbsFormulas"
' Finds a workbook's formulas and enters them anew. formulas.py says which are ours.
Option Explicit
Option Private Module

' Adds to found the cells whose formula holds one of the words, which are in capitals with spaces between.
' An array formula is added once, as a whole.
' Returns False if the formulas cannot be read, as when a protected sheet hides them.
Public Function XlmbsFindFormulas(ByVal area As Range, ByVal words As String, ByVal found As Collection) As Boolean
    Dim table As Variant, wanted As Variant, tested As String, isWanted As Boolean, r As Long, c As Long
    table = FormulasOf(area)
    If Not IsArray(table) Then
        XlmbsFindFormulas = FoundInHalves(area, words, found)
        Exit Function
    End If
    wanted = Split(words, " ")
    For c = 1 To UBound(table, 2)
        For r = 1 To UBound(table, 1)
            If Left$(CStr(table(r, c)), 1) = "=" Then
                ' Every cell of an array formula has the same text, which is searched only once.
                If table(r, c) <> tested Then
                    tested = table(r, c)
                    isWanted = HoldsAny(tested, wanted)
                End If
                If isWanted Then AddFormula area, r, c, table, found
            End If
        Next r
    Next c
    XlmbsFindFormulas = True
End Function

Private Function HoldsAny(ByVal formulaText As String, ByRef words As Variant) As Boolean
    Dim word As Variant, capitals As String
    capitals = UCase$(formulaText)
    For Each word In words
        HoldsAny = InStr(capitals, word) > 0
        If HoldsAny Then Exit Function
    Next word
End Function

' Strikes an array's other cells from the table of formulas, so that Excel is not asked about each of them.
Private Sub AddFormula(ByVal area As Range, ByVal r As Long, ByVal c As Long, ByRef table As Variant, ByVal found As Collection)
    Dim cell As Range, whole As Range, lastRow As Long, lastColumn As Long, i As Long, j As Long
    Set cell = area.Cells(r, c)
    If Not cell.HasFormula Then Exit Sub
    Set whole = cell
    If cell.HasArray Then Set whole = cell.CurrentArray
    ' An array that starts outside this area is added where it starts.
    If whole.Row = cell.Row And whole.Column = cell.Column Then found.Add whole
    lastRow = whole.Row + whole.Rows.Count - area.Row
    If lastRow > UBound(table, 1) Then lastRow = UBound(table, 1)
    lastColumn = whole.Column + whole.Columns.Count - area.Column
    If lastColumn > UBound(table, 2) Then lastColumn = UBound(table, 2)
    For j = c To lastColumn
        For i = r To lastRow
            table(i, j) = ""
        Next i
    Next j
End Sub

Private Function FormulasOf(ByVal area As Range) As Variant
    On Error Resume Next
    FormulasOf = XlmbsTable(area.Formula)
End Function

' Range.Formula fails on a range with a text of over 8,221 characters, such as a pasted handle.
Private Function FoundInHalves(ByVal area As Range, ByVal words As String, ByVal found As Collection) As Boolean
    Dim head As Range, tail As Range, height As Long, breadth As Long
    height = area.Rows.Count
    breadth = area.Columns.Count
    If height > 1 Then
        Set head = area.Resize(height \ 2, breadth)
        Set tail = area.Cells(height \ 2 + 1, 1).Resize(height - height \ 2, breadth)
    ElseIf breadth > 1 Then
        Set head = area.Resize(1, breadth \ 2)
        Set tail = area.Cells(1, breadth \ 2 + 1).Resize(1, breadth - breadth \ 2)
    Else
        FoundInHalves = Not area.HasFormula
        Exit Function
    End If
    If XlmbsFindFormulas(head, words, found) Then FoundInHalves = XlmbsFindFormulas(tail, words, found)
End Function

' Repairs all that it can, and then refuses if anything is left.
Public Sub XlmbsRepairBook(ByVal book As Workbook)
    Dim sheet As Worksheet, cell As Range, definition As Name, found As Collection
    Dim missed As New Collection, unread As String, calls As String
    calls = XlmbsAsk("function_calls", Array())
    For Each definition In book.Names
        If Not RepairedName(definition, Split(calls, " ")) Then missed.Add definition.Name
    Next definition
    For Each sheet In book.Worksheets
        Set found = New Collection
        If Not XlmbsFindFormulas(sheet.UsedRange, calls, found) Then unread = sheet.Name
        For Each cell In found
            If Not RepairedCell(cell.Cells(1, 1)) Then missed.Add sheet.Name & "!" & cell.Address(False, False)
        Next cell
    Next sheet
    If missed.Count > 0 Then XlmbsRefuse missed.Count & " formula(s) could not be changed, first " & missed.Item(1) & _
        ". Is the sheet protected, or is it an array formula of over 255 characters?"
    If unread <> "" Then XlmbsRefuse "The formulas of the sheet " & unread & " could not be read. Is it protected?"
End Sub

Private Function RepairedName(ByVal definition As Name, ByVal calls As Variant) As Boolean
    Dim mended As String
    On Error GoTo failed
    If HoldsAny(definition.RefersTo, calls) Then mended = XlmbsAsk("repaired", Array(definition.RefersTo))
    If mended <> "" Then definition.RefersTo = mended
    RepairedName = True
failed:
End Function

Private Function RepairedCell(ByVal cell As Range) As Boolean
    Dim mended As String
    On Error GoTo failed
    mended = XlmbsAsk("repaired", Array(XlmbsEntered(cell)))
    If mended <> "" Then
        If cell.HasArray Then cell.CurrentArray.FormulaArray = mended Else XlmbsEnter cell, mended
    End If
    RepairedCell = True
failed:
End Function
