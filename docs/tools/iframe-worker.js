// Lets the site's search run when the site is opened from disk, where browsers refuse to start a worker.
// The worker's script then runs in a hidden frame. Zensical knows this file by its name, and would otherwise
// load one from another host.

if (location.protocol === "file:") {
  window.Worker = class {
    #frame = Object.assign(document.createElement("iframe"), { hidden: true });
    #loaded;

    constructor(url) {
      this.#loaded = new Promise((resolve) => {
        this.#frame.onload = () => {
          const scope = this.#frame.contentWindow;
          scope.postMessage = (data) => this.onmessage?.({ data: structuredClone(data) });
          const script = scope.document.createElement("script");
          script.src = new URL(url, location.href);
          script.onload = () => resolve(scope);
          script.onerror = (event) => this.onerror?.(event);
          scope.document.head.append(script);
        };
      });
      document.body.append(this.#frame);
    }

    postMessage(data) {
      this.#loaded.then((scope) => scope.onmessage({ data: scope.structuredClone(data) }));
    }

    terminate() {
      this.#frame.remove();
    }
  };
}
