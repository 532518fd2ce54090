Option Explicit

Private WithEvents host As Application
Private described As Boolean
Private hasShownItself As Boolean
Private helpProblem As String

' Worksheet functions call this too, since an error in any macro can reset the variable.
Public Sub Listen()
    If host Is Nothing Then Set host = Application
End Sub

Private Sub Workbook_Open()
    Listen
    Describe
End Sub

Private Sub Workbook_BeforeClose(Cancel As Boolean)
    XlmbsSleep
End Sub

Private Sub host_AfterCalculate()
    XlmbsWake
End Sub

Private Sub host_SheetCalculate(ByVal Sh As Object)
    XlmbsWake
End Sub

Private Sub host_SheetSelectionChange(ByVal Sh As Object, ByVal Target As Range)
    XlmbsWake
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    Describe
    XlmbsWake
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    XlmbsAdopt Wb
    XlmbsResumeJobs Wb
End Sub

Public Function HelpState() As String
    HelpState = helpProblem
    If described Then HelpState = "ok"
    If HelpState = "" Then HelpState = "not given to Excel yet; switch to another workbook and back"
End Function

' Excel takes the wizard's help only while a workbook is showing, so this is tried until it works.
Private Sub Describe()
    If described Or ActiveWorkbook Is Nothing Then Exit Sub
    TryToDescribe
    If Not (described Or hasShownItself) Then DescribeAsWorkbook
    ThisWorkbook.Saved = True
End Sub

Private Sub TryToDescribe()
    On Error GoTo failed
    XlmbsDescribeFunctions
    described = True
    Exit Sub
failed:
    helpProblem = "Excel refused it: " & Err.Description
End Sub

' Excel may refuse to change the macros of a hidden workbook, which an add-in is.
Private Sub DescribeAsWorkbook()
    Dim shownBook As Workbook, wasUpdating As Boolean, hadEvents As Boolean
    hasShownItself = True
    On Error Resume Next
    Set shownBook = ActiveWorkbook
    wasUpdating = Application.ScreenUpdating
    hadEvents = Application.EnableEvents
    Application.ScreenUpdating = False
    Application.EnableEvents = False
    ThisWorkbook.IsAddin = False
    TryToDescribe
    ThisWorkbook.IsAddin = True
    shownBook.Activate
    Application.EnableEvents = hadEvents
    Application.ScreenUpdating = wasUpdating
End Sub
