// The cards of a page. Recent sheets stay drawn out of sight, so that going back to one is instant.
// Follows figure.js and sketch.js in one module.

const MOST_SHEETS = 16
const MAP_KEYS = {ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1], "+": [0, 0, 2 / 3], "-": [0, 0, 1.5]}
const make = (className) => Object.assign(document.createElement("div"), {className})
// Type shrinks until nothing is cut off.
function shrinkToFit(element) {
  element.style.fontSize = ""
  const overflows = () => element.scrollHeight > element.clientHeight + 1 || element.scrollWidth > element.clientWidth + 1
  for (let size = parseFloat(getComputedStyle(element).fontSize); overflows() && size > 9; size *= 0.95) element.style.fontSize = `${size}px`
}
const nextFrame = () => new Promise(requestAnimationFrame)

class Card {
  element = make("")
  parts = {above: make(""), below: make("")}
  html = {}

  constructor(onBuilt) {
    this.figure = new Figure(onBuilt)
    this.element.append(this.parts.above, this.figure.element, this.parts.below)
    this.figure.element.addEventListener("keyup", ({key}) => key == "Tab" && this.aim(true))
    this.figure.element.addEventListener("keydown", (event) => this.typed(event), true)
    for (const kind of ["focusout", "pointerdown"]) this.figure.element.addEventListener(kind, () => this.aim(false))
  }

  // A map that is reached by Tab shows a ring in its middle, where Space clicks.
  aim(wanted) {
    const {element, plot, views} = this.figure
    if (!element.classList.toggle("fc-aiming", wanted && !!plot?.fit)) return
    const {hcenter, vcenter} = views.roots[0].frame.bbox
    element.style.setProperty("--fc-middle", `${hcenter}px, ${vcenter}px`)
  }

  typed(event) {
    const {element, plot} = this.figure, {key} = event
    if (!element.classList.contains("fc-aiming") || event.ctrlKey || event.metaKey || event.altKey) return
    const ranges = [plot.x_range, plot.y_range], middle = ({start, end}) => (start + end) / 2
    if (key in MAP_KEYS) {
      const [across, up, zoom] = MAP_KEYS[key], stride = event.shiftKey ? 0.01 : 0.1
      ranges.forEach((range, k) => {
        const size = range.end - range.start, centre = middle(range) + [across, up][k] * stride * size
        range.setv({start: centre - zoom * size / 2, end: centre + zoom * size / 2})
      })
    } else if (key != " ") return
    else if (this.sketchpad) this.sketchpad.clickMiddle()
    else plot.report_tap(...ranges.map(middle))
    event.preventDefault()
    event.stopPropagation()
  }

  describe(description) {
    const {style, boxed, figure} = description
    this.link = figure?.link
    this.element.className = boxed ? "fc-card" : ""
    for (const [name, value] of Object.entries(style)) this.element.style.setProperty(name, value)
    for (const [name, part] of Object.entries(this.parts)) {
      if (this.html[name] !== description[name]) part.innerHTML = (this.html[name] = description[name]) ?? ""
    }
    this.figure.element.hidden = !figure
    if (!figure) return
    Object.assign(this.figure.element.style, {width: "", height: figure.height})
    this.figure.element.role = figure.sketch ? "application" : "group"
    this.figure.element.ariaLabel = figure.name
  }

  followSketch(sketch, send) {
    if (sketch) return (this.sketchpad ??= new Sketchpad(this.figure, send)).follow(sketch)
    this.sketchpad?.discard()
    this.sketchpad = null
  }
}

class Sheet {
  element = make("fc-sheet fc-away")
  cards = new Map()

  constructor(send) {
    this.send = send
  }

  // Words and figures change together, once everything has arrived.
  async update({cards: descriptions, slide}, reveal) {
    this.isDrawn = false
    const cards = new Map(descriptions.map(({key}) => [key, this.cards.get(key) ?? this.newCard(key)]))
    const draws = await Promise.all(descriptions.map(({key, figure}) => figure && cards.get(key).figure.load(figure)))
    this.discard((key) => !cards.has(key))
    Object.assign(this, {cards, slide})
    this.element.toggleAttribute("data-slide", !!slide)
    this.element.style.gridTemplateRows = slide?.rows ?? ""
    descriptions.forEach((description, position) => {
      const card = cards.get(description.key), there = this.element.children[position]
      card.describe(description)
      if (there != card.element) this.element.insertBefore(card.element, there ?? null)
    })
    reveal()
    this.fitWords()
    await Promise.all(draws.map((draw) => draw?.()))
    this.isDrawn = true
    for (const {key, figure} of descriptions) {
      cards.get(key).followSketch(figure?.sketch, (gesture) => this.send({key, gesture}))
    }
  }

  fitWords() {
    if (this.slide) this.element.querySelectorAll("[data-fit], .fc-table").forEach(shrinkToFit)
  }

  // Each sheet has its own value: on the page as a whole, it would have every widget styled again.
  fitBelowControls() {
    this.element.style.setProperty("--fc-above", `${window.heightAboveBoard?.() ?? 0}px`)
  }

  // Its figures keep their size, or each change to the window would have them all painted again.
  putAway() {
    const holders = [...this.cards.values()].map((card) => card.figure.element)
    holders.map((holder) => holder.getBoundingClientRect()).forEach(({width, height}, position) => {
      Object.assign(holders[position].style, {width: `${width}px`, height: `${height}px`})
    })
    this.element.className = "fc-sheet fc-away"
  }

  newCard(key) {
    const card = new Card((plot) => {
      plot.report_tap = (x, y) => this.send({key, x, y})
      for (const range of [plot.x_range, plot.y_range]) range.change.connect(() => this.shareZoom(card))
      this.shareZoom(this.linkedTo(card)[0])
    })
    return card
  }

  linkedTo(card) {
    const others = [...this.cards.values()].filter((other) => other != card && other.link == card.link)
    return card.link ? others.filter((other) => other.figure.plot?.fit) : []
  }

  // `fit` is the note that fit_map.js keeps of the whole map's size.
  shareZoom(card) {
    const source = card?.figure.plot
    if (this.sharing || !source?.fit || source.fit.underWay) return
    this.sharing = true
    for (const {figure: {plot}} of this.linkedTo(card)) {
      for (const axis of ["x_range", "y_range"]) {
        const {start, end} = source[axis], more = (end - start) * (plot.fit[axis] / source.fit[axis] - 1) / 2
        plot[axis].setv({start: start - more, end: end + more})
      }
    }
    this.sharing = false
  }

  discard(unwanted = () => true) {
    for (const [key, card] of this.cards) {
      if (!unwanted(key)) continue
      card.followSketch(null)
      card.figure.discard()
      card.element.remove()
    }
  }
}

class Board {
  element = make("fc-board")
  sheets = new Map()
  drawn = new WeakSet()

  sheet(name) {
    const sheet = this.sheets.get(name) ?? new Sheet((message) => this.model.send_msg(message))
    this.sheets.delete(name)
    this.sheets.set(name, sheet)
    if (!sheet.element.parentNode) this.element.append(sheet.element)
    for (const [oldest, stale] of [...this.sheets].slice(0, -MOST_SHEETS)) {
      if (stale == this.inFront) continue
      stale.discard()
      stale.element.remove()
      this.sheets.delete(oldest)
    }
    return sheet
  }

  bringForward(sheet) {
    if (this.inFront && this.inFront != sheet) this.inFront.putAway()
    if (!sheet.slide) sheet.fitBelowControls()
    sheet.element.className = "fc-sheet fc-shown"
    this.inFront = sheet
  }

  // A slide that was drawn ahead shows at the key. Until the server has come to it too, others are passed over.
  step(order) {
    const name = this.inFront?.slide?.neighbours[order], sheet = this.sheets.get(name)
    const isInStep = this.awaited || (this.sheets.get(this.model.shown.name) == this.inFront && !this.model.outdated)
    if (name === undefined && this.inFront?.slide && isInStep) return
    this.awaited = isInStep && sheet?.isDrawn && sheet.slide.is_own && sheet.isCurrent ? name : null
    if (this.awaited) this.bringForward(sheet)
  }

  async show(description) {
    if (this.awaited && description.slide && description.name != this.awaited) return
    this.awaited = null
    if (!description.slide) for (const other of this.sheets.values()) other.isCurrent = false
    const sheet = Object.assign(this.sheet(description.name), {isCurrent: true, prepared: null})
    await sheet.update(description, () => {
      if (!this.awaited) this.bringForward(sheet)
      this.element.classList.toggle("fc-outdated", this.model.outdated && !this.awaited)
    })
  }

  async prepare(description) {
    const sheet = this.sheet(description.name), text = JSON.stringify(description)
    if (sheet == this.inFront) return void (sheet.prepared = null)
    if (sheet.isCurrent && sheet.prepared == text) return
    await sheet.update(description, () => sheet != this.inFront && (sheet.element.className = "fc-sheet fc-ahead"))
    Object.assign(sheet, {prepared: text, isCurrent: true})
    await nextFrame()
    if (sheet != this.inFront) sheet.putAway()
  }

  // Versions that arrive faster than they can be drawn are skipped.
  async catchUp() {
    const waiting = (one) => one.name !== undefined && !this.drawn.has(one)
    const mark = () => {
      const busy = waiting(this.model.shown) || this.showing
      this.element.setAttribute("aria-busy", busy)
      // What is outdated stays dim until its successor has arrived.
      if (this.model.outdated || !busy) this.element.classList.toggle("fc-outdated", this.model.outdated && !this.awaited)
    }
    mark()
    if (this.running) return
    this.running = true
    for (let next; (next = [this.model.shown, ...this.model.ahead].find(waiting)); ) {
      this.showing = next == this.model.shown
      this.drawn.add(next)
      try {
        await (this.showing ? this.show(next) : this.prepare(next))
      } catch (error) {
        if (!(error instanceof Replaced)) reportError(error)
      }
      if (this.showing && !this.model.outdated) this.inFront?.fitBelowControls()
      this.showing = false
      mark()
    }
    this.running = false
  }
}

// Panel may render the component again; the figures outlive that.
const board = Object.assign(new Board(), {showing: false})
window.addEventListener("fc-controls-resized", () => {
  const {inFront, model, showing} = board
  if (inFront && !model.outdated && !showing) inFront.fitBelowControls()
})

window.addEventListener("fc-order", ({detail}) => (detail == "next" || detail == "previous" ? board.step(detail) : (board.awaited = null)))
window.addEventListener("popstate", () => (board.awaited = null))
window.addEventListener("resize", () => board.inFront?.fitWords())

export function render({model}) {
  board.model = model
  model.on(["shown", "ahead", "outdated"], () => queueMicrotask(() => board.catchUp()))
  model.on("after_render", () => board.catchUp())
  return board.element
}
