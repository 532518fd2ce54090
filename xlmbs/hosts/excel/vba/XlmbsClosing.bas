Attribute VB_Name = "XlmbsClosing"
' Storing the close: in the desk's file, or as plain values in the workbook, from which tomorrow's result is explained.
Option Explicit
Option Private Module

' Adds the ranges xlmbs_desk_closes and so on to the file that the cell xlmbs_desk_file names, if it names one, and copies
' the values of the range xlmbs_today to xlmbs_close, if those exist. Returns empty text, or what went wrong.
Public Function XlmbsStoreClose(Optional ByVal book As Workbook) As String
    Dim today As Range, closed As Range, table As Variant, deskFile As String, cancelKey As Long
    cancelKey = Application.EnableCancelKey
    On Error GoTo failed
    Application.EnableCancelKey = xlErrorHandler
    If book Is Nothing Then Set book = ActiveWorkbook
    If book Is Nothing Then XlmbsRefuse "No workbook is open."
    Set today = XlmbsNamed(book, "xlmbs_today")
    Set closed = XlmbsNamed(book, "xlmbs_close")
    If closed Is Nothing Then Set today = Nothing
    Application.Calculate
    table = SoundValues(XlmbsNamed(book, "xlmbs_desk_file"))
    deskFile = Trim$(CStr(table(1, 1)))
    If today Is Nothing And deskFile = "" Then
        XlmbsRefuse book.Name & " has no ranges named xlmbs_today and xlmbs_close, and no file in a cell named " & _
            "xlmbs_desk_file. In the desk workbook, give the full path of your own file on Start."
    End If
    table = SoundValues(today)
    If deskFile <> "" Then XlmbsStoreClose = AddToDesk(book, deskFile)
    If Not today Is Nothing Then XlmbsOverwrite closed, table
    ' Excel does not know that DESK_TABLE depends on the file.
    If deskFile <> "" Then Application.CalculateFull
restore:
    Application.StatusBar = False
    Application.EnableCancelKey = cancelKey
    Exit Function
failed:
    Application.EnableCancelKey = xlDisabled
    XlmbsStoreClose = XlmbsFailure(Err.Number, Err.Description)
    Resume restore
End Function

' Returns empty text, or which closes were stored but could not be valued. It refuses if nothing was stored.
Private Function AddToDesk(ByVal book As Workbook, ByVal deskFile As String) As String
    Dim part As Variant, area As Range, progress As String, outcome As Variant
    If book.Date1904 Then XlmbsRefuse "A workbook with the 1904 date system cannot store in a desk's file."
    If XlmbsNamed(book, "xlmbs_desk_closes") Is Nothing Then XlmbsRefuse book.Name & " has no range named xlmbs_desk_closes."
    XlmbsAsk "desk_begin", Array()
    For Each part In Array("settings", "curves", "discount_curves", "vols", "fixings", "closes", "trades")
        Set area = XlmbsNamed(book, "xlmbs_desk_" & part)
        If Not area Is Nothing Then XlmbsAsk "desk_table", Array(part, SoundValues(area))
    Next part
    XlmbsAsk "desk_start", Array(deskFile, book.Path)
    Do
        progress = XlmbsAsk("desk_progress", Array(0.25))
        If progress = "" Then Exit Do
        Application.StatusBar = "xlmbs: " & progress
        XlmbsYield
    Loop
    outcome = XlmbsTable(XlmbsAsk("desk_outcome", Array()))
    If outcome(1, 1) <> "stored" Then XlmbsRefuse CStr(outcome(1, 2))
    AddToDesk = CStr(outcome(1, 2))
End Function

' Returns a range's values as a table, or one blank for no range. It refuses a range that holds an error.
Private Function SoundValues(ByVal area As Range) As Variant
    Dim table As Variant, r As Long, c As Long
    If area Is Nothing Then table = XlmbsTable("") Else table = XlmbsTable(area.Value2)
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            If IsFailure(table(r, c)) Then
                XlmbsRefuse "The old close is kept, as " & area.Worksheet.Name & "!" & area.Cells(r, c).Address(False, False) & _
                    " holds an error. Mend what the sheet of checks shows first."
            End If
        Next c
    Next r
    SoundValues = table
End Function

' In a table of handles, and while a job runs, an error is text.
Private Function IsFailure(ByVal content As Variant) As Boolean
    IsFailure = IsError(content)
    If VarType(content) = vbString Then IsFailure = Left$(content, 1) = "#"
End Function
