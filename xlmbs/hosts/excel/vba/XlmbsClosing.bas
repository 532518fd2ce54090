Attribute VB_Name = "XlmbsClosing"
' Storing the close: today's models, prices and holdings as plain values, from which tomorrow's result is explained.
Option Explicit
Option Private Module

' Copies the values of the range xlmbs_today to xlmbs_close. Returns empty text, or why nothing was stored.
Public Function XlmbsStoreClose(Optional ByVal book As Workbook) As String
    Dim today As Range, closed As Range, table As Variant, r As Long, c As Long
    On Error GoTo failed
    If book Is Nothing Then Set book = ActiveWorkbook
    If book Is Nothing Then XlmbsRefuse "No workbook is open."
    Set today = XlmbsNamed(book, "xlmbs_today")
    Set closed = XlmbsNamed(book, "xlmbs_close")
    If today Is Nothing Or closed Is Nothing Then
        XlmbsRefuse book.Name & " has no ranges named xlmbs_today and xlmbs_close. The example desk has them."
    End If
    Application.Calculate
    table = XlmbsTable(today.Value2)
    For r = 1 To UBound(table, 1)
        For c = 1 To UBound(table, 2)
            If IsFailure(table(r, c)) Then
                XlmbsRefuse "The old close is kept, as " & today.Worksheet.Name & "!" & today.Cells(r, c).Address(False, False) & _
                    " holds an error. Mend what the sheet of checks shows first."
            End If
        Next c
    Next r
    XlmbsOverwrite closed, table
    Exit Function
failed:
    XlmbsStoreClose = XlmbsFailure(Err.Number, Err.Description)
End Function

' In a table of handles, and while a job runs, an error is text.
Private Function IsFailure(ByVal content As Variant) As Boolean
    IsFailure = IsError(content)
    If VarType(content) = vbString Then IsFailure = Left$(content, 1) = "#"
End Function
