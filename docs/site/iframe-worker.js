// A page that is opened from disk may not start a worker, which the search needs. This runs the
// worker's script in a hidden frame. Unless a file has this name, Zensical fetches one from a CDN.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(address) {
      this.frame = Object.assign(document.createElement("iframe"), { hidden: true });
      document.body.append(this.frame);
      const scope = this.frame.contentWindow;
      scope.postMessage = (data) => this.onmessage?.({ data });
      const script = Object.assign(scope.document.createElement("script"), { src: address });
      this.loaded = new Promise((resolve) => (script.onload = resolve));
      script.onerror = (event) => this.onerror?.(event);
      scope.document.head.append(script);
    }

    postMessage(message) {
      const event = new MessageEvent("message", { data: structuredClone(message) });
      this.loaded.then(() => this.frame.contentWindow?.dispatchEvent(event));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
