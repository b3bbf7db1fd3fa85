// One Bokeh figure in the browser. A new version with the same parts changes it in place, which
// keeps its canvas and its zoom, and fetches only the arrays that differ.

class Replaced extends Error {}

async function fetchPayload(address) {
  const response = await fetch(`payload/${address}`)
  if (response.status != 200) throw new Replaced()
  return response
}

const isObject = (value) => value !== null && typeof value == "object"
const holdsModel = (value) => isObject(value) && ("id" in value || Object.values(value).some(holdsModel))

// Bokeh nests each model where it is first used; this lists them by id, with references between.
function flatten(value, models) {
  if (!isObject(value)) return value
  if (Array.isArray(value)) return value.map((part) => flatten(part, models))
  const flat = Object.fromEntries(Object.entries(value).map(([key, part]) => [key, flatten(part, models)]))
  if (!(flat.type == "object" && "id" in flat)) return flat
  models.set(flat.id, flat)
  return {id: flat.id}
}

// Puts the bytes of every array into a value, in the form that Bokeh decodes.
async function fillArrays(value) {
  if (value.type != "bytes") {
    await Promise.all(Object.values(value).filter(isObject).map(fillArrays))
  } else if (value.payload) {
    value.data = {buffer: await (await fetchPayload(value.payload)).arrayBuffer()}
  } else {
    value.data = {buffer: Uint8Array.from(atob(value.text), (letter) => letter.charCodeAt(0)).buffer}
  }
}

// The attributes that differ, or null if the two are built of different parts.
function differences(before, after, kept) {
  if (before?.size != after.size) return null
  const changes = []
  for (const [id, {name, attributes = {}}] of after) {
    if (before.get(id).name != name) return null
    const earlier = before.get(id).attributes ?? {}
    for (const attr of kept.includes(id) ? [] : Object.keys({...earlier, ...attributes})) {
      if (JSON.stringify(earlier[attr]) === JSON.stringify(attributes[attr])) continue
      if (holdsModel(earlier[attr]) || holdsModel(attributes[attr])) return null
      changes.push({kind: "ModelChanged", model: {id}, attr, new: structuredClone(attributes[attr])})
    }
  }
  return changes
}

class Figure {
  element = Object.assign(document.createElement("div"), {className: "fc-plot"})

  constructor(onBuilt) {
    this.onBuilt = onBuilt
  }

  // Fetches a version, and gives the function that shows it.
  async load({address, map}) {
    if (address == this.address) return () => {}
    if (!address) return () => this.discard()
    const root = await (await fetchPayload(address)).json(), models = new Map()
    flatten(root, models)
    const zoom = map ? [root.attributes.x_range.id, root.attributes.y_range.id] : []
    const changes = differences(this.models, models, zoom)
    await fillArrays(changes ?? root)
    return () => {
      if (!changes) this.discard()
      Object.assign(this, {address, models})
      return changes ? this.change(changes) : this.build(root)
    }
  }

  change(changes) {
    const {document} = this.plot
    document.apply_json_patch({events: changes.filter((change) => change.new !== undefined)})
    for (const {model: {id}, attr} of changes.filter((change) => change.new === undefined)) {
      const model = document.get_model_by_id(id)
      model.setv({[attr]: model.property(attr).default_value(model)})
    }
  }

  async build(root) {
    const doc = {version: Bokeh.version, roots: [root]}
    this.views = await Bokeh.embed.embed_item({doc, root_id: root.id}, this.element)
    const [view] = this.views.roots
    this.plot = view.model
    this.onBuilt(this.plot)
    for (const range of [this.plot.x_range, this.plot.y_range]) {
      range.change.connect(() => {
        clearTimeout(this.resting)
        this.resting = setTimeout(() => this.refine(), 150)
      })
    }
    await view.ready
    this.refine()
  }

  // Once a map has been zoomed or moved far from the view that its geography was made for.
  async refine() {
    const {plot} = this, source = (name) => plot.document.get_model_by_name(name)
    if (!plot || !source("land")) return
    const {x_range: x, y_range: y} = plot, [[west, south, east, north]] = source("about").data.view
    const zoom = Math.min((x.end - x.start) / (east - west), (y.end - y.start) / (north - south))
    const beside = Math.max(east - west, north - south), above = 0.6 * beside
    const covered = x.start > west - beside && x.end < east + beside && y.start > south - above && y.end < north + above
    if (covered && zoom > 0.55 && zoom < 1.8) return (this.wanted = null)
    // Few different views are asked for, so that linked maps and other visitors share them.
    const side = 2 ** Math.min(Math.max(Math.round(Math.log2((x.end - x.start) * (y.end - y.start)) / 2), 10), 26)
    const middle = ({start, end}) => Math.round((start + end) / 2 / (side / 4)) * side / 4
    const wanted = (this.wanted = [middle(x), middle(y), side].join())
    if (wanted == [(west + east) / 2, (south + north) / 2, east - west].join()) return
    try {
      const sources = await (await fetchPayload(`${this.address}?view=${wanted}`)).json()
      await fillArrays(sources)
      if (plot != this.plot || wanted != this.wanted) return
      this.change(sources.map(([name, data]) => ({kind: "ModelChanged", model: {id: source(name).id}, attr: "data", new: data})))
    } catch (error) {
      if (!(error instanceof Replaced)) throw error
    }
  }

  discard() {
    if (!this.plot) return
    this.views.clear()
    Bokeh.documents.splice(Bokeh.documents.indexOf(this.plot.document), 1)
    this.plot = this.address = this.models = null
  }
}
