Attribute VB_Name = "XlmbsFormulas"
' Finds a workbook's formulas and enters them anew. formulas.py says which are ours.
Option Explicit
Option Private Module

' Adds the cells whose formula holds one of the words, which spaces separate. False if the formulas
' cannot be read, as when a protected sheet hides them.
Public Function XlmbsFindFormulas(ByVal area As Range, ByVal words As String, ByVal found As Collection) As Boolean
    Dim table As Variant, word As Variant, r As Long, c As Long
    table = FormulasOf(area)
    If Not IsArray(table) Then
        XlmbsFindFormulas = FoundInHalves(area, words, found)
        Exit Function
    End If
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            If Left$(CStr(table(r, c)), 1) = "=" Then
                For Each word In Split(words, " ")
                    If InStr(1, table(r, c), word, vbTextCompare) > 0 Then
                        If area.Cells(r, c).HasFormula Then found.Add area.Cells(r, c)
                        Exit For
                    End If
                Next word
            End If
        Next c
    Next r
    XlmbsFindFormulas = True
End Function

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
    Dim missed As New Collection, unread As String
    For Each definition In book.Names
        If Not RepairedName(definition) Then missed.Add definition.Name
    Next definition
    For Each sheet In book.Worksheets
        Set found = New Collection
        If Not XlmbsFindFormulas(sheet.UsedRange, "_", found) Then unread = sheet.Name
        For Each cell In found
            If Not RepairedCell(cell) Then missed.Add sheet.Name & "!" & cell.Address(False, False)
        Next cell
    Next sheet
    If missed.Count > 0 Then XlmbsRefuse missed.Count & " formula(s) could not be changed, first " & missed.Item(1) & _
        ". Is the sheet protected, or is it an array formula of over 255 characters?"
    If unread <> "" Then XlmbsRefuse "The formulas of the sheet " & unread & " could not be read. Is it protected?"
End Sub

Private Function RepairedName(ByVal definition As Name) As Boolean
    Dim mended As String
    On Error GoTo failed
    If InStr(definition.RefersTo, "(") > 0 Then mended = XlmbsAsk("repaired", Array(definition.RefersTo))
    If mended <> "" Then definition.RefersTo = mended
    RepairedName = True
failed:
End Function

' An array formula is entered once, from its first cell.
Private Function RepairedCell(ByVal cell As Range) As Boolean
    Dim mended As String, isFirst As Boolean
    On Error GoTo failed
    isFirst = True
    If cell.HasArray Then isFirst = XlmbsPlace(cell.CurrentArray) = XlmbsPlace(cell)
    If isFirst Then mended = XlmbsAsk("repaired", Array(XlmbsEntered(cell)))
    If mended <> "" Then
        If cell.HasArray Then cell.CurrentArray.FormulaArray = mended Else XlmbsEnter cell, mended
    End If
    RepairedCell = True
failed:
End Function
