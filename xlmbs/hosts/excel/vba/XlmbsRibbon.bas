Attribute VB_Name = "XlmbsRibbon"
' The ribbon's callbacks: they ask and tell, and leave the work to the macros.
Option Explicit
Option Private Module

Public Sub XlmbsPressed(ByVal control As IRibbonControl)
    Dim message As String
    Select Case control.ID
        Case "xlmbsCalibrate": message = XlmbsCalibrateNow()
        Case "xlmbsCancel": message = XlmbsCancelJobs()
        Case "xlmbsRecalculate": message = XlmbsRecalculateAll()
        Case "xlmbsBatch": message = AskedBatch()
        Case "xlmbsImport": message = AskedImport()
        Case "xlmbsShow": message = XlmbsShowHandle()
        Case "xlmbsExplain"
            message = XlmbsExplainError()
            If message = "" Then message = "This cell holds no error."
        Case "xlmbsClear"
            If MsgBox("Forget this workbook's calibrations and run them again?", vbOKCancel + vbQuestion, "xlmbs") = vbOK Then
                message = XlmbsClearCache()
            End If
        Case "xlmbsClose"
            If MsgBox("Store today's close? It replaces the one in the workbook.", vbOKCancel + vbQuestion, "xlmbs") = vbOK Then
                message = XlmbsStoreClose()
                If message = "" Then message = "The close is stored. Save the workbook to keep it."
            End If
        Case "xlmbsRepair"
            message = XlmbsRepairFormulas()
            If message = "" Then message = "The formulas of this workbook now call the add-in on this PC."
    End Select
    Tell message
End Sub

Public Sub XlmbsExamplePressed(ByVal control As IRibbonControl)
    Tell XlmbsOpenExample(control.Tag)
End Sub

Public Sub XlmbsExamplesMenu(ByVal control As IRibbonControl, ByRef content As Variant)
    On Error GoTo failed
    content = XlmbsAsk("examples_menu", Array(XlmbsHome() & "\examples"))
    Exit Sub
failed:
    Tell Err.Description
End Sub

Private Sub Tell(ByVal message As String)
    If message <> "" Then MsgBox message, vbInformation, "xlmbs"
End Sub

Private Function AskedImport() As String
    Dim picker As Object, asOf As Variant
    Set picker = Application.FileDialog(4) ' msoFileDialogFolderPicker
    picker.Title = "The folder with the issuers' files"
    If picker.Show = 0 Then Exit Function
    asOf = Application.InputBox("As of which date (yyyy-mm-dd)? Leave it empty to read everything.", "xlmbs import", Type:=2)
    If VarType(asOf) <> vbBoolean Then AskedImport = XlmbsImportFolder(picker.SelectedItems(1), asOf)
End Function

Private Function AskedBatch() As String
    Dim scenarios As Range, outputs As Range
    Set scenarios = AskedRange("xlmbs_scenarios", "Select the scenarios, with the names of the input cells as headers.")
    If scenarios Is Nothing Then Exit Function
    Set outputs = AskedRange("xlmbs_outputs", "Select the cells that list the names of the outputs.")
    If Not outputs Is Nothing Then AskedBatch = XlmbsBatch(scenarios, outputs)
End Function

' The range of that name, or else the one the user selects; Nothing after Cancel.
Private Function AskedRange(ByVal label As String, ByVal prompt As String) As Range
    On Error Resume Next
    Set AskedRange = XlmbsNamed(ActiveWorkbook, label)
    If AskedRange Is Nothing Then Set AskedRange = Application.InputBox(prompt, "xlmbs batch", Type:=8)
End Function
