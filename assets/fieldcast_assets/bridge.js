const CLICKER = {PageDown: "next", PageUp: "previous"}
const KEYS = {...CLICKER, ArrowRight: "next", ArrowLeft: "previous", Escape: "leave", c: "ask", r: "return", f: "screen"}

// Nothing on the page answers its controls any more. The address and the scenes outlive a reload.
function sayServerIsGone() {
  if (document.querySelector(".fc-gone")) return
  const banner = Object.assign(document.createElement("div"), {className: "fc-gone", role: "alert"})
  banner.style.cssText = "position: fixed; inset: 0 0 auto; z-index: 9999; padding: 20px; background: #b3261e; color: #fff; font: 17px system-ui, sans-serif; text-align: center; box-shadow: 0 0 0 100vmax #8a93a399"
  const reload = Object.assign(document.createElement("button"), {textContent: "Reload", onclick: () => location.reload()})
  reload.style.cssText = "margin-left: 14px; font: inherit; cursor: pointer"
  banner.append("The connection to Fieldcast is lost, so this page no longer responds. If it was stopped, start it again.", reload)
  document.body.prepend(banner)
}

export function render({model, view}) {
  view.model.document.on_event("connection_lost", sayServerIsGone)
  repairKeyboard()

  const pageOf = (query) => ["page", "data"].map((name) => new URLSearchParams(query).get(name)).join()
  const showQuery = (push) => {
    const address = location.pathname + (model.query ? `?${model.query}` : "")
    // Only another page or data set is a step in the history; a slider would otherwise flood it.
    const step = push && pageOf(model.query) !== pageOf(location.search)
    history[step ? "pushState" : "replaceState"](null, "", address)
  }
  showQuery(false)
  model.on("query", () => showQuery(true))
  window.addEventListener("popstate", () => model.send_msg({open: location.search}))

  // A link to another view opens in place, as a step that Back undoes.
  const follow = (address) => {
    const {search} = new URL(address, location.href)
    // The button that starts long work leads to the view on show, and is no step.
    if (!search.includes("go-on=")) history.pushState(null, "", address)
    model.send_msg({open: search})
  }
  model.on("step", () => follow(`?${model.step.query}`))
  document.addEventListener("click", (event) => {
    const link = event.composedPath().find((element) => element.dataset?.view !== undefined)
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    follow(link.href)
  })

  const give = (order) => {
    if (order == "screen") return document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()
    window.dispatchEvent(new CustomEvent("fc-order", {detail: order}))
    model.send_msg({order})
  }
  document.addEventListener("keydown", (event) => {
    // Beside the controls, the other keys are theirs.
    const keys = {slide: KEYS, asking: CLICKER}[model.listening] ?? {}
    if (!(event.key in keys) || event.altKey || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    give(keys[event.key])
  })
  document.addEventListener("click", (event) => {
    const order = event.composedPath().find((element) => element.dataset?.order)?.dataset.order
    if (order) give(order)
  })

  // A slide's type grows with the screen.
  let zoom = 1, resting
  const tellZoom = () => {
    const now = Math.round(8 * Math.min(innerWidth / 1280, innerHeight / 720)) / 8
    if (now != zoom) model.send_msg({zoom: (zoom = now)})
  }
  tellZoom()
  window.addEventListener("resize", () => (clearTimeout(resting), (resting = setTimeout(tellZoom, 200))))

  // A file picker would refuse what is too large with no more than an icon, so it never sees it.
  const stop = (event) => (event.preventDefault(), event.stopImmediatePropagation())
  for (const kind of ["input", "drop"]) {
    document.addEventListener(kind, (event) => {
      const [target] = event.composedPath(), files = [...((event.dataTransfer ?? target).files ?? [])]
      // Of an empty file it would say nothing at all.
      const empty = files.filter((file) => !file.size).map((file) => file.name)
      const isInDialog = event.composedPath().some((part) => part.role == "dialog")
      if (empty.length) model.send_msg({empty, isInDialog})
      if (files.reduce((sum, file) => sum + file.size, 0) <= model.largest_upload) return
      stop(event)
      if (kind == "input") {
        target.addEventListener("change", stop, {once: true, capture: true})
        target.value = ""
      }
      model.send_msg({refused: "upload"})
    }, true)
  }

  model.on("download", () => Object.assign(document.createElement("a"), {href: model.download, download: ""}).click())

  // Every tab follows the stored scenes, or it would overwrite what another one has added.
  for (const kind of ["scenes", "drafts"]) {
    const name = `fieldcast-${kind}`
    const restore = () => {
      const text = localStorage.getItem(name)
      if (text) model.send_msg({stored: kind, text: (model[kind] = text)})
    }
    model.on(kind, () => {
      try {
        if (localStorage.getItem(name) != model[kind]) localStorage.setItem(name, model[kind])
      } catch {
        model.send_msg({unkept: kind})
      }
    })
    window.addEventListener("storage", ({key}) => key == name && restore())
    try {
      restore()
    } catch {
      // Storage is switched off; scenes can still be saved to a file.
    }
  }
}
