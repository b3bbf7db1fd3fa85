"""`fieldcast methods`."""

from fieldcast_dashboard.cli.console import AsJson, Plugins, print_json, print_table


def methods(plugin: Plugins = None, as_json: AsJson = False) -> None:
    """List the methods, margins and dependences, with their settings."""
    from fieldcast.methods import DEPENDENCES, MARGINS, method, method_ids
    from fieldcast.support.settings import values_of

    named = {
        one.id: {
            "title": one.title,
            "summary": one.summary,
            "citation": one.citation,
            "settings": values_of(one),
        }
        for one in map(method, method_ids())
    }
    if as_json:
        print_json({"methods": named, "margins": list(MARGINS), "dependences": list(DEPENDENCES)})
        return
    rows = [(name, str(one["summary"]), ", ".join(one["settings"])) for name, one in named.items()]
    print_table(("Method", "What it does", "Settings"), rows, numbers=False)
    print("Any margin pairs with any dependence, as MARGIN:DEPENDENCE.")
    print(f"Margins: {', '.join(MARGINS)}")
    print(f"Dependences: {', '.join(DEPENDENCES)}")
    print("Settings go in brackets: 'spatial-bma[window=15]'")
