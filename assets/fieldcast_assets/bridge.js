const SCENES = "fieldcast-scenes"
const KEYS = {ArrowRight: "next", PageDown: "next", ArrowLeft: "previous", PageUp: "previous", Escape: "leave"}

export function render({model}) {
  const pageOf = (query) => new URLSearchParams(query).get("page")
  const showQuery = (push) => {
    const address = location.pathname + (model.query ? `?${model.query}` : "")
    // Only another page is a step in the history; a slider would otherwise flood it.
    const step = push && pageOf(model.query) !== pageOf(location.search)
    history[step ? "pushState" : "replaceState"](null, "", address)
  }
  showQuery(false)
  model.on("query", () => showQuery(true))
  window.addEventListener("popstate", () => model.send_msg({open: location.search}))

  document.addEventListener("keydown", (event) => {
    if (model.listening && event.key in KEYS && !(event.altKey || event.ctrlKey || event.metaKey)) {
      event.preventDefault()
      model.send_msg({key: KEYS[event.key]})
    }
  })

  model.on("download", () => Object.assign(document.createElement("a"), {href: model.download, download: ""}).click())

  try {
    const stored = localStorage.getItem(SCENES)
    if (stored) model.send_msg({scenes: stored})
    model.on("scenes", () => localStorage.setItem(SCENES, model.scenes))
  } catch {
    // Storage is switched off; scenes can still be saved to a file.
  }
}
