// Keeps a kilometre equally long in both directions, whatever the shape of a map's frame.
// A resize keeps the zoom; a new home (the figure's first tag) resets it.
const plot = cb_obj, {x_range, inner_width: width, inner_height: height} = plot
if (!(width > 1 && height > 1)) return

const home = plot.tags[0], [west, south, east, north] = home
const whole = Math.max((east - west) / width, (north - south) / height)
const same = plot.fit?.home == String(home)
const zoom = same ? (x_range.end - x_range.start) / plot.fit.x_range : 1
plot.fit = {home: String(home), x_range: whole * width, y_range: whole * height, underWay: true}

for (const [axis, centre] of [["x_range", (west + east) / 2], ["y_range", (south + north) / 2]]) {
  const range = plot[axis], half = plot.fit[axis] / 2
  const middle = same ? (range.start + range.end) / 2 : centre
  range.setv({start: middle - zoom * half, end: middle + zoom * half, reset_start: centre - half, reset_end: centre + half})
}
plot.fit.underWay = false
