// What Material UI's controls fail to do for the keyboard inside shadow roots. Precedes bridge.js
// in one module.

const MOVES = {ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1}
const ITEMS = ":is([role=option], [role=menuitem], [role=tab]):not([aria-disabled=true])"

// The item that a key leads to: by an arrow, to an end, or by its first letter.
function itemFor(key, items, at) {
  if (key in MOVES) return items.at(at < 0 && MOVES[key] < 0 ? -1 : (at + MOVES[key]) % items.length)
  if (key == "Home" || key == "End") return items.at(key == "Home" ? 0 : -1)
  if (!/^\S$/.test(key)) return null
  const onward = [...items.slice(at + 1), ...items.slice(0, at + 1)]
  return onward.find((item) => item.textContent.toLowerCase().startsWith(key.toLowerCase()))
}

// A list of several choices is built again after each, which drops the focus.
let lastItem = null

function pressed(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return
  const path = event.composedPath(), [target] = path, {key} = event
  const list = path.find((element) => element.matches?.(".MuiPopover-root, [role=tablist]"))
  if (target.role == "combobox" && ["Enter", " ", "ArrowDown", "ArrowUp"].includes(key)) {
    lastItem = null
    target.click()
  } else if (list && !target.matches("input")) {
    const items = [...list.querySelectorAll(ITEMS)], at = items.indexOf(target)
    if (at >= 0) lastItem = target.textContent
    const item = itemFor(key, items, items.findIndex((one) => one.textContent == lastItem))
    if (!item) return
    item.focus()
  } else return
  event.preventDefault()
  event.stopPropagation()
}

function released(event) {
  const [target] = event.composedPath()
  // After Enter, a number's box believes that it has been left, and ignores further typing.
  if (event.key == "Enter" && target.parentElement?.inputMode == "decimal") {
    target.blur()
    target.focus()
  }
}

function repairKeyboard() {
  document.addEventListener("keydown", pressed, true)
  document.addEventListener("keyup", released, true)
}
