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

function tellServer(element, type, details) {
  getElement(element.closest(".nicegui-aggrid")).$emit(type, details);
}

function rowButton(row, text, name, className) {
  const button = Object.assign(document.createElement("button"), { textContent: text, className, tabIndex: -1 });
  button.onclick = (click) => click.detail > 1 || tellServer(button, "rowAction", { key: row.node.id, name });
  return button;
}

// Each writes its value as text, never as markup.
const cellRenderers = {
  buttons(cell) {
    const all = document.createElement("span");
    all.append(...(cell.value ? cell.value.split("\n") : []).map((each) => rowButton(cell, each, each, "row-button")));
    return all;
  },
  link(cell) {
    return cell.value ? rowButton(cell, cell.value, cell.colDef.field, "cell-link") : document.createElement("span");
  },
  // A date that the row above has is left for screen readers and for copying.
  dateOnce(cell) {
    const value = cell.value ?? "";
    const date = Object.assign(document.createElement("span"), { textContent: value.slice(0, 11) });
    const above = cell.api.getDisplayedRowAtIndex(cell.node.rowIndex - 1)?.data[cell.colDef.field];
    date.className = above?.startsWith(date.textContent) ? "same-date" : "";
    const whole = document.createElement("span");
    whole.append(date, value.slice(11));
    return whole;
  },
};

function redrawDates({ api }) {
  if (api.isDestroyed()) return;
  const columns = api.getColumns()?.filter((each) => each.getColDef().cellRenderer === "dateOnce");
  if (columns?.length) api.refreshCells({ force: true, columns });
}

// Enter on a cell goes to its first button, and Tab to its next.
function reachButtons({ event }) {
  const buttons = [...event.target.closest(".ag-cell").querySelectorAll("button")];
  const place = buttons.indexOf(event.target);
  const goesOn = event.key === "Enter" ? place < 0 : event.key === "Tab" && place >= 0;
  const next = goesOn && buttons[place + (event.shiftKey ? -1 : 1)];
  if (next && event.type === "keydown") {
    event.preventDefault();
    next.focus();
  }
  return Boolean(next) || (place >= 0 && [" ", "Enter"].includes(event.key));
}
