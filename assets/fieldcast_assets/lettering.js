// The names, degrees and scale bar of the view that a map shows; plots/lettering.py has the same
// rules for print. Its arguments are the geography's sources, and the size of the type.
const [plot] = names.document?.roots() ?? []
if (!plot || plot.letteringDue) return
plot.letteringDue = true
queueMicrotask(() => {
  plot.letteringDue = false
  const {x_range: {start: west, end: east}, y_range: {start: south, end: north}} = plot
  const width = plot.property("inner_width").is_unset ? 0 : plot.inner_width
  if (!(width > 1)) return
  const pixel = (east - west) / width * type_size
  const fill = (source, rows) => {
    const data = Object.fromEntries(source.columns().map((name) => [name, rows.map((row) => row[name])]))
    if (JSON.stringify(data) != source.filled) Object.assign(source, {data, filled: JSON.stringify(data)})
  }
  const rowsOf = (source) => Array.from(source.data.text, (_, k) => Object.fromEntries(source.columns().map((name) => [name, source.data[name][k]])))

  const barLeft = plot.tags[1]
  const halfOf = (text) => 3.7 * text.length * pixel
  const named = rowsOf(towns).flatMap(({x, y, text, reach}) => {
    const half = halfOf(text), text_x = Math.min(Math.max(x, west + half), east - half)
    const inside = x > west && x < east && Math.abs(text_x - x) < 14 * pixel && y > south + 16 * pixel && y < north - 20 * pixel
    const clearOfBar = (barLeft ? x - west : east - x) - half > 164 * pixel || y > south + 48 * pixel
    return reach >= pixel * spacing && inside && clearOfBar ? [{x, y, text_x, text}] : []
  })
  fill(names, named)

  const crossing = (along, across, level) => {
    const k = along.findIndex((value, k) => (value - level) * (along[k + 1] - level) < 0)
    return across[k] + (level - along[k]) / (along[k + 1] - along[k]) * (across[k + 1] - across[k])
  }
  fill(degrees, rowsOf(graticule).flatMap(({xs, ys, text, is_parallel}) => {
    const inset = 26 * pixel, left = west + inset, bottom = south + 8 * pixel
    const at = is_parallel ? crossing(xs, ys, left) : crossing(ys, xs, bottom)
    if (!is_parallel) return at > left && at < east - inset ? [{text_x: at, y: bottom, text}] : []
    const taken = named.some((town) => town.text_x - halfOf(town.text) < left + inset && Math.abs(at - town.y - 8 * pixel) <= 16 * pixel)
    return !taken && at > south + inset && at < north - 8 * pixel ? [{text_x: left, y: at, text}] : []
  }))

  const [stretch] = about.data.stretch, most = 110 * pixel * stretch, power = 10 ** Math.floor(Math.log10(most))
  const metres = power * [5, 2, 1].find((factor) => factor * power <= most)
  const length = metres / stretch, right = barLeft ? west + 54 * pixel + length : east - 54 * pixel
  const text = metres >= 1000 ? `${(metres / 1000).toLocaleString("en")} km` : `${metres} m`
  const fits = stretch > 0 && (east - west) * stretch < 7e6
  fill(bar, fits ? [{x0: right - length, x1: right, text_x: right - length / 2, y: south + 24 * pixel, text}] : [])
})
