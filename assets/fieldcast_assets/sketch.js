// Drawing on a map. Every gesture shows at once, on a sheet over the figure; the server hears of
// it afterwards, and its version is taken over only when it has heard everything.

const REACH = {mouse: 9, pen: 12, touch: 20}  // pixels within which a press takes a handle
const SLIP = {mouse: 4, pen: 6, touch: 10}  // pixels that a click may move
const DOUBLE_CLICK = 400  // milliseconds
const MOST_HANDLES = 300
const SHORTEST_DIVISIBLE = 48  // pixels of an edge that has room for a handle in its middle
const SKETCH_STYLE = `
  .fc-drawing { position: relative; touch-action: none; outline: none; }
  .fc-drawing:focus-visible { outline: 2px solid var(--fc-accent); }
  .fc-sketch { position: absolute; inset: 0; z-index: 1; width: 100%; height: 100%; pointer-events: none; fill: none; stroke: #e4572e; stroke-width: 2.5; stroke-linejoin: round; }
  .fc-sketch .casing { stroke: var(--fc-paper); stroke-width: 5; opacity: 0.7; }
  .fc-sketch .closed { fill: #e4572e22; fill-rule: evenodd; }
  .fc-sketch .following { stroke-width: 1.5; stroke-dasharray: 5 4; }
  .fc-sketch .point { fill: #fff; }
  .fc-sketch .chosen { fill: #e4572e; }
  .fc-sketch .middle { fill: #fff; stroke-width: 1.2; opacity: 0.75; }
  .fc-sketch .found { stroke: var(--fc-accent); stroke-width: 3; }
  .fc-remove { position: absolute; z-index: 2; padding: 5px 9px; border: 1px solid #e4572e; border-radius: 6px; background: var(--fc-paper); color: var(--fc-ink); font: 13px system-ui, sans-serif; white-space: nowrap; cursor: pointer; }`

const apart = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0)
const pathOf = (pixels) => (pixels.length ? `M${pixels.join("L")}` : "")
const corners = ([x0, y0], [x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]

// A tool that `spans` makes its shape from two points: by one drag, or by two clicks.
const TOOLS = {
  Region: {closed: true, divisible: true, path: (pixels) => pathOf(pixels) + (pixels.length > 2 ? "Z" : "")},
  Route: {divisible: true, path: pathOf},
  Stations: {loose: true, path: () => ""},
  Rectangle: {
    closed: true,
    spans: corners,
    path: (pixels) => (pixels.length > 2 ? `${pathOf(pixels)}Z` : ""),
    moved(points, index, to) {
      const box = corners(to, points[(index + 2) % 4])
      return box.map((_, k) => box[(k - index + 4) % 4])
    },
  },
  Circle: {
    closed: true,
    spans: (centre, rim) => [centre, rim],
    path([centre, rim]) {
      if (!rim) return ""
      const r = apart(centre, rim)
      return `M${centre[0] - r},${centre[1]}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`
    },
    moved: ([centre, rim], index, to) => (index ? [centre, to] : [to, [0, 1].map((k) => rim[k] + to[k] - centre[k])]),
  },
}

class Sketchpad {
  static told = 0
  sheet = document.createElementNS("http://www.w3.org/2000/svg", "svg")
  remover = Object.assign(document.createElement("button"), {className: "fc-remove", textContent: "Remove point", hidden: true})
  listeners = new AbortController()
  parts = [[]]
  unheard = 0

  constructor(figure, send) {
    Object.assign(this, {figure, send})
    const {element} = figure, options = {capture: true, signal: this.listeners.signal}
    this.style = Object.assign(document.createElement("style"), {textContent: SKETCH_STYLE})
    this.sheet.setAttribute("class", "fc-sketch")
    this.sheet.ariaHidden = "true"
    this.remover.onclick = () => this.remove(this.chosen)
    element.classList.add("fc-drawing")
    element.tabIndex = 0
    element.append(this.style, this.sheet, this.remover)
    element.addEventListener("pointerdown", (event) => this.pressed(event), options)
    element.addEventListener("contextmenu", (event) => event.preventDefault(), options)
    window.addEventListener("pointermove", (event) => this.moved(event), options)
    window.addEventListener("pointerup", (event) => this.released(event), options)
    window.addEventListener("pointercancel", () => this.abandon(), options)
    window.addEventListener("keydown", (event) => this.typed(event), options)
    element.focus({preventScroll: true})
  }

  discard() {
    this.listeners.abort()
    clearTimeout(this.resting)
    for (const part of [this.style, this.sheet, this.remover]) part.remove()
    this.figure.element.classList.remove("fc-drawing")
  }

  // The server's version of the sketch.
  follow(sketch) {
    const {plot} = this.figure
    if (!plot) return
    const elsewhere = this.sketch?.projection != sketch.projection
    const asked = this.sketch?.look_number != sketch.look_number
    if (elsewhere || (sketch.heard >= this.unheard && !this.press?.edited)) {
      if (String(sketch.parts.map((part) => part.length)) != String(this.parts.map((part) => part.length))) this.chosen = null
      this.parts = structuredClone(sketch.parts)
    }
    Object.assign(this, {sketch, tool: TOOLS[sketch.tool]})
    if (plot != this.plot) {
      for (const range of [plot.x_range, plot.y_range]) range.change.connect(() => this.viewChanged())
    }
    if (plot != this.plot || asked) this.lookAt(sketch.look)
    this.plot = plot
    this.paint()
  }

  lookAt([west, south, east, north]) {
    const {x_range, y_range, inner_width: width, inner_height: height} = this.figure.plot
    const half = Math.max((east - west) / width, (north - south) / height) / 2
    x_range.setv({start: (west + east) / 2 - half * width, end: (west + east) / 2 + half * width})
    y_range.setv({start: (south + north) / 2 - half * height, end: (south + north) / 2 + half * height})
  }

  viewChanged() {
    this.paint()
    clearTimeout(this.resting)
    this.resting = setTimeout(() => {
      const {x_range: x, y_range: y} = this.plot
      this.send({action: "look", view: [x.start, y.start, x.end, y.end], projection: this.sketch.projection})
    }, 100)
  }

  get frame() {
    return this.figure.views.roots[0].frame
  }

  toPixel([x, y]) {
    return [this.frame.x_scale.compute(x), this.frame.y_scale.compute(y)]
  }

  toMap([x, y]) {
    return [this.frame.x_scale.invert(x), this.frame.y_scale.invert(y)]
  }

  pixelOf(event) {
    const {left, top} = this.figure.element.getBoundingClientRect()
    return [event.clientX - left, event.clientY - top]
  }

  // The map itself, and not its toolbar, its credit or whatever covers it.
  surfaceUnder(event) {
    const path = event.composedPath()
    return this.plot && path.includes(this.figure.element) && path[0].classList.contains("bk-events") ? path[0] : null
  }

  // The points in view, and the middles of edges, which become points when they are taken.
  handles() {
    const points = [], middles = [], inView = ({pixel}) => this.frame.bbox.contains(...pixel)
    this.parts.forEach((positions, part) => {
      const pixels = positions.map((position) => this.toPixel(position))
      pixels.forEach((pixel, index) => {
        points.push({part, index, pixel})
        const next = pixels[index + 1] ?? (this.tool.closed && pixels.length > 2 && pixels[0])
        if (!this.tool.divisible || !next || apart(pixel, next) < SHORTEST_DIVISIBLE) return
        middles.push({part, index: index + 1, pixel: [0, 1].map((k) => (pixel[k] + next[k]) / 2), middle: true})
      })
    })
    const shown = points.filter(inView)
    return shown.length > MOST_HANDLES ? [] : [...shown, ...middles.filter(inView)]
  }

  handleAt(pixel, pointerType) {
    const near = this.handles().filter((handle) => apart(handle.pixel, pixel) <= (REACH[pointerType] ?? REACH.mouse))
    return near.sort((a, b) => apart(a.pixel, pixel) - apart(b.pixel, pixel))[0]
  }

  pressed(event) {
    if (!event.isPrimary) return this.abandon()  // a second finger zooms
    if (!this.surfaceUnder(event)) return
    const pixel = this.pixelOf(event), handle = this.handleAt(pixel, event.pointerType)
    this.figure.element.focus({preventScroll: true, focusVisible: false})
    if (event.button == 2 || event.altKey) return handle && !handle.middle && this.remove(handle)
    if (event.button != 0) return
    const spanning = this.tool.spans && this.parts[0].length < 2
    this.press = {pixel, handle: spanning || this.tool.loose ? null : handle, spanning, before: structuredClone(this.parts)}
    if (this.press.handle || spanning) event.stopPropagation()  // or the map would move too
  }

  moved(event) {
    if (!this.plot || !event.isPrimary) return
    const pixel = this.pixelOf(event), {press} = this, surface = this.surfaceUnder(event)
    if (!surface && !press && !this.pointer) return
    this.pointer = surface && event.pointerType != "touch" ? pixel : null
    if (press && (press.dragging ||= apart(pixel, press.pixel) > (SLIP[event.pointerType] ?? SLIP.mouse))) this.drag(press, this.toMap(pixel))
    surface?.style.setProperty("cursor", this.handleAt(pixel, event.pointerType) ? "move" : "crosshair")
    this.paint()
  }

  drag(press, to) {
    const {handle, spanning, before} = press
    if (spanning) {
      this.parts = [this.tool.spans(before[0][0] ?? this.toMap(press.pixel), to)]
    } else if (handle) {
      const points = before[handle.part]
      this.parts[handle.part] = this.tool.moved?.(points, handle.index, to) ?? points.toSpliced(handle.index, handle.middle ? 0 : 1, to)
    }
    press.edited = spanning || !!handle
    this.chosen = null
  }

  abandon() {
    if (this.press?.edited) this.parts = this.press.before
    this.press = null
    if (this.plot) this.paint()
  }

  released(event) {
    const {press, lastClick} = this
    if (!press || !event.isPrimary) return
    this.press = this.lastClick = null
    if (press.dragging) return press.edited && this.tell()
    const again = lastClick && event.timeStamp - lastClick.time < DOUBLE_CLICK && apart(lastClick.pixel, press.pixel) <= (SLIP[event.pointerType] ?? SLIP.mouse) * 1.5
    if (again) return this.tell("finish")
    const added = this.clicked(press, lastClick?.added)
    this.lastClick = {pixel: press.pixel, time: event.timeStamp, added}
  }

  // For the keyboard, whose ring is in the middle of the map.
  clickMiddle() {
    const {hcenter, vcenter} = this.frame.bbox
    this.clicked({pixel: [hcenter, vcenter], spanning: this.tool.spans && this.parts[0].length < 2})
  }

  // Gives whether the click added a point at the end.
  clicked({pixel, handle, spanning}, adding) {
    const position = this.toMap(pixel), last = this.parts.at(-1)
    if (handle && !handle.middle) {
      const closes = adding && this.tool.closed && handle.index == 0 && this.parts[handle.part] == last && last.length > 2
      if (closes && !this.tool.spans) this.tell("finish")
      else this.chosen = this.tool.spans ? null : handle
      this.paint()
      return false
    }
    if (handle) this.parts[handle.part].splice(handle.index, 0, position)
    else if (spanning) this.parts = [last.length ? this.tool.spans(last[0], position) : [position]]
    else if (this.tool.spans) return false
    else last.push(position)
    this.tell()
    return !handle
  }

  remove({part, index}) {
    if (this.tool.spans) this.parts = [[]]
    else this.parts[part].splice(index, 1)
    this.figure.element.focus({preventScroll: true})
    this.tell()
  }

  typed(event) {
    const [target] = event.composedPath()
    if (!this.plot || !this.figure.element.closest(".fc-shown") || target.closest?.("[role=dialog], [role=menu]")) return
    const writing = target.matches?.("textarea, input:not([type=checkbox])")
    const last = {part: this.parts.length - 1, index: this.parts.at(-1).length - 1}
    if (event.key == "Escape" && this.press?.edited) this.abandon()
    else if (writing && event.key == "Escape") this.figure.element.focus({preventScroll: true})
    else if (writing) return
    else if (event.key == "Escape") this.tell("cancel")
    else if (event.key == "Enter" && !target.matches?.("button, a, summary, input")) this.tell("finish")
    else if (event.key == "z" && (event.ctrlKey || event.metaKey)) this.tell("undo")
    else if (["Delete", "Backspace"].includes(event.key) && (this.chosen || last.index >= 0)) this.remove(this.chosen ?? last)
    else return
    event.preventDefault()
  }

  tell(action = "redraw") {
    this.unheard = ++Sketchpad.told
    this.chosen = null
    const parts = action == "redraw" ? structuredClone(this.parts) : []
    this.paint()
    this.send({action, parts, number: this.unheard, projection: this.sketch.projection})
  }

  // The line from the shape so far to the pointer.
  following(last) {
    if (!this.pointer || this.press?.dragging || !last.length || this.tool.loose) return ""
    if (this.tool.spans) return last.length == 1 ? this.tool.path(this.tool.spans(last[0], this.pointer)) : ""
    return pathOf([last.at(-1), this.pointer, ...(this.tool.closed && last.length > 1 ? [last[0]] : [])])
  }

  paint() {
    if (!this.figure.plot) return
    const parts = this.parts.map((part) => part.map((position) => this.toPixel(position)))
    // A circle on the ground is none on the map, so the server's ring takes over once it is known.
    const known = this.sketch.ring.length && String(this.parts) == String(this.sketch.parts)
    const shape = known ? `${pathOf(this.sketch.ring.map((position) => this.toPixel(position)))}Z` : parts.map(this.tool.path).join("")
    const {chosen} = this
    const ring = ([x, y], radius, kind) => `<circle class="${kind}" cx="${x}" cy="${y}" r="${radius}"/>`
    const handles = this.handles().map(({part, index, pixel, middle}) => {
      if (middle) return ring(pixel, 4, "middle")
      return ring(pixel, 5.5, part == chosen?.part && index == chosen.index ? "point chosen" : "point")
    })
    this.sheet.innerHTML = `<path class="casing" d="${shape}"/><path class="${this.tool.closed ? "closed" : "open"}" d="${shape}"/>
      <path class="following" d="${this.following(parts.at(-1))}"/>
      ${this.sketch.found ? ring(this.toPixel(this.sketch.found), 14, "found") : ""}${handles.join("")}`
    const beside = chosen && parts[chosen.part]?.[chosen.index]
    this.remover.hidden = !beside || !this.frame.bbox.contains(...beside)
    if (beside) Object.assign(this.remover.style, {left: `${Math.min(beside[0] + 14, this.frame.bbox.right - 110)}px`, top: `${Math.max(beside[1] - 42, 0)}px`})
  }
}
