// The scenes as thumbnails. A click picks one, and dragging it moves it.

export function render({model}) {
  const list = Object.assign(document.createElement("ol"), {className: "fc-scenes", ariaLabel: "Scenes"})
  const items = new Map()
  let dragged = null

  const newItem = (id) => {
    const item = Object.assign(document.createElement("li"), {draggable: true})
    item.innerHTML = '<button><img alt="" draggable="false"><span><em></em><bdi></bdi></span></button>'
    item.firstChild.onclick = () => model.send_msg({id})
    item.ondragstart = () => (dragged = id)
    item.ondragover = (event) => event.preventDefault()
    item.ondrop = (event) => (event.preventDefault(), model.send_msg({id: dragged, onto: id}))
    return items.set(id, item).get(id)
  }

  const show = () => {
    for (const [id, item] of items) if (!model.scenes.some((scene) => scene.id == id)) (item.remove(), items.delete(id))
    model.scenes.forEach(({id, title, state, picture, is_picked}, position) => {
      const item = items.get(id) ?? newItem(id), [button, image] = item.querySelectorAll("button, img")
      item.querySelector("em").textContent = state && `${state} · `
      item.querySelector("bdi").textContent = `${position + 1}. ${title}`
      if (picture != (image.getAttribute("src") ?? "")) picture ? (image.src = picture) : image.removeAttribute("src")
      if (list.children[position] != item) list.insertBefore(item, list.children[position] ?? null)
      if (is_picked && button.ariaCurrent != "true") item.scrollIntoView({block: "nearest"})
      button.ariaCurrent = is_picked
    })
  }
  model.on("scenes", show)
  show()
  return list
}
