"""Pure functions from results to HoloViews figures, for pages, notebooks and exports."""

import holoviews as hv
import holoviews.plotting.bokeh

if hv.Store.current_backend not in hv.Store.renderers:
    hv.Store.set_current_backend("bokeh")
hv.Store.renderers["bokeh"].webgl = False
