<customUI xmlns="http://schemas.microsoft.com/office/2006/01/customui">
  <ribbon>
    <tabs>
      <tab id="xlmbsTab" label="xlmbs">
        <group id="xlmbsCalculation" label="Calculate">
          <button id="xlmbsCalibrate" label="Calibrate now" size="large" imageMso="MacroPlay" onAction="XlmbsPressed"
                  supertip="Run every calibration in this workbook that has no result, also those that failed or were cancelled."/>
          <button id="xlmbsCancel" label="Cancel" size="large" imageMso="CancelRequest" onAction="XlmbsPressed"
                  supertip="Stop this workbook's background jobs."/>
          <button id="xlmbsRecalculate" label="Recalculate all" size="large" imageMso="CalculateNow" onAction="XlmbsPressed"
                  supertip="Calculate every formula in every open workbook. Stored calibrations are reused."/>
          <button id="xlmbsBatch" label="Batch" size="large" imageMso="WhatIfAnalysisMenu" onAction="XlmbsPressed"
                  supertip="Step a table of dates or scenarios through named input cells, and collect named outputs on a new sheet."/>
        </group>
        <group id="xlmbsInspection" label="Inspect">
          <button id="xlmbsExplain" label="Explain this error" size="large" imageMso="ErrorChecking" onAction="XlmbsPressed"
                  supertip="Show the message behind the error in the active cell."/>
          <button id="xlmbsShow" label="Show this handle" size="large" imageMso="ZoomPrintPreviewExcel" onAction="XlmbsPressed"
                  supertip="Open what the curve, model or bond in the active cell holds."/>
        </group>
        <group id="xlmbsWorkbook" label="Workbook">
          <button id="xlmbsImport" label="Import bond data" imageMso="ImportExcel" onAction="XlmbsPressed"
                  supertip="Read a folder of the issuers' files into sheets of bonds, their prepayments and notes."/>
          <button id="xlmbsClose" label="Store the close" imageMso="FileSave" onAction="XlmbsPressed"
                  supertip="Keep today's models, prices and holdings in the workbook and in the desk's file, to explain tomorrow's result."/>
          <button id="xlmbsClear" label="Clear the cache" imageMso="Clear" onAction="XlmbsPressed"
                  supertip="Forget this workbook's stored calibrations and run them again."/>
          <button id="xlmbsRepair" label="Repair formulas" imageMso="EditLinks" onAction="XlmbsPressed"
                  supertip="Enter every xlmbs formula anew, so that it calls the add-in on this PC."/>
          <dynamicMenu id="xlmbsExamples" label="Examples" imageMso="FileOpen" getContent="XlmbsExamplesMenu" invalidateContentOnDrop="true"
                       supertip="Open a copy of an example workbook, or the self-test."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
