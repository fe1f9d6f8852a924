// The grid keeps its focus by position. When a gate takes a row or a column away, the next keystroke would go to
// another interval. So the focus follows its cell, and leaves the grid if the cell has gone.
function updateGrid(id, columns, rows) {
  const grid = getElement(id);
  if (!grid?.api || grid.api.isDestroyed()) return;
  const api = grid.api;
  clearTimeout(grid.waiting?.timer);
  columns ??= grid.waiting?.columns;
  grid.waiting = null;

  const cell = grid.$el.contains(document.activeElement) ? api.getFocusedCell() : null;
  const key = cell && api.getDisplayedRowAtIndex(cell.rowIndex)?.id;
  const field = cell?.column.getColId();
  const place = rows.findIndex((row) => row.key === key && field in row);
  if (cell && place < 0) {
    api.stopEditing(true);
    api.clearFocusedCell();
    document.activeElement.blur();
  } else if (cell && api.getEditingCells().length && (columns || place !== cell.rowIndex)) {
    // Moving a cell ends its edit, which would send half a price.
    grid.waiting = { columns, timer: setTimeout(updateGrid, 100, id, columns, rows) };
    return;
  }

  if (columns) {
    for (const column of columns) if (column.cellClass.includes("numeric")) column.comparator = byNumber;
    api.setGridOption("columnDefs", columns);
  }
  api.setGridOption("rowData", rows);
  const now = place < 0 ? null : api.getRowNode(key).rowIndex;
  if (now !== null && (columns || now !== cell.rowIndex)) api.setFocusedCell(now, field);
}

function byNumber(one, other) {
  const value = (text) => parseFloat(text.replaceAll(",", "")) || 0;
  return value(one) - value(other);
}
