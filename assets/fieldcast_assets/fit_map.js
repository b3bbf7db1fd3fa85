// Keeps a kilometre equally long in both directions, whatever the shape of a map's frame.
// A resize keeps the zoom; a new home (the figure's first tag) resets it.
const {x_range, y_range, inner_width: width, inner_height: height} = cb_obj
if (!(width > 1 && height > 1)) return

const home = cb_obj.tags[0], [west, south, east, north] = home
const whole = Math.max((east - west) / width, (north - south) / height)
// Linked maps share their ranges, and with them this note of the last fit.
const last = x_range.last_fit, same = last?.home == String(home)
const zoom = same ? (x_range.end - x_range.start) / last.span : 1
x_range.last_fit = {home: String(home), span: whole * width}

for (const [range, centre, size] of [[x_range, (west + east) / 2, width], [y_range, (south + north) / 2, height]]) {
  const middle = same ? (range.start + range.end) / 2 : centre, half = whole * size / 2
  range.setv({start: middle - zoom * half, end: middle + zoom * half, reset_start: centre - half, reset_end: centre + half})
}
