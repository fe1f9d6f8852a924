// The trading desk's keys. Tab and Enter stay on one side, and only they send an order.

const ENTRY_COLUMN = /^(bid|offer)-(mw|price)$/;

// Not on a phone, where it would scroll past the results and the open orders.
function focusLadder({ api }) {
  if (matchMedia("(min-width: 801px)").matches) api.setFocusedCell(0, "bid-mw");
}

function tellLadder(api, command, text = null) {
  const cell = api.getFocusedCell();
  const key = cell && api.getDisplayedRowAtIndex(cell.rowIndex)?.id;
  const details = { command, text, key: key ?? "", field: cell?.column.getColId() ?? "" };
  tellServer(document.querySelector(".ladder"), "ladder", details);
}

function ladderApi() {
  return getElement(document.querySelector(".ladder")).api;
}

// To the next interval, or the next hour. Past the last, the focus leaves, or more typing would change that order.
function moveDown(api, row, side) {
  let next = row;
  while (next?.data.step === row.data.step) next = api.getDisplayedRowAtIndex(next.rowIndex + 1);
  if (next) {
    api.ensureIndexVisible(next.rowIndex);
    api.setFocusedCell(next.rowIndex, `${side}-mw`);
  } else {
    api.clearFocusedCell();
    document.activeElement.blur();
  }
}

function ladderKey(pressed) {
  const { event, api, node, column } = pressed;
  const [, side, name] = column.getColId().match(ENTRY_COLUMN) ?? [];
  if (!side) return reachButtons(pressed);
  if (event.key === "Tab" && event.shiftKey && name === "mw" && !(event.target instanceof HTMLInputElement)) {
    return true; // the browser's own move, which is the way out of the grid
  }
  const isEditing = event.target instanceof HTMLInputElement;
  const key = event.ctrlKey || event.metaKey ? `Ctrl+${event.key.toLowerCase()}` : event.key;
  const idle = { Delete: "delete", Backspace: "delete", Escape: "discard", "Ctrl+d": "fill", "Ctrl+z": "undo" };
  const moves = key === "Tab" || key === "Enter";
  if (!moves && (isEditing || !idle[key])) return false;
  event.preventDefault();
  if (event.type !== "keydown" || event.repeat) return true;
  if (!moves) {
    tellLadder(api, idle[key]);
    return true;
  }
  const text = isEditing ? event.target.value : null;
  const staysInRow = key === "Tab" && (event.shiftKey || name === "mw");
  tellLadder(api, staysInRow ? "type" : "enter", text);
  api.stopEditing(true);
  if (staysInRow) api.setFocusedCell(node.rowIndex, `${side}-${event.shiftKey ? "mw" : "price"}`);
  else moveDown(api, node, side);
  return true;
}

addEventListener("paste", (paste) => {
  const text = paste.clipboardData.getData("text/plain");
  const isIntoText = document.activeElement instanceof HTMLInputElement && !/[\t\n]/.test(text.trim());
  if (!document.activeElement.closest(".ladder") || isIntoText) return;
  paste.preventDefault();
  ladderApi().stopEditing(true);
  tellLadder(ladderApi(), "paste", text.slice(0, 100_000));
});
