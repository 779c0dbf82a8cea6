// Runs the program in a worker, one command at a time.

/** Gives what the build has put in the page, compressed and in base 64. @param {string} packed */
function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).blob();
}

class Cancelled extends Error {}

class Program {
  bytes = unpack(byId("program").textContent);
  script = URL.createObjectURL(new Blob([byId("worker").textContent], { type: "text/javascript" }));
  /** @type {Worker | null} */
  worker = null;
  /** Ends the wait for the command that is running. @type {((reason: Error) => void) | null} */
  reject = null;

  /**
   * A command that is still running is cancelled.
   * @param {Command} command
   * @param {(bytesRead: number) => void} onProgress
   * @returns {Promise<Result>}
   */
  run(command, onProgress) {
    this.cancel();
    const worker = (this.worker ??= new Worker(this.script));
    return new Promise((resolve, reject) => {
      this.reject = reject;
      /** @param {unknown} why */
      const fail = (why) => this.cancel(new Error(`The browser could not finish this (${why}). The callstate command line may.`));
      worker.onerror = (event) => fail(event.message ?? "no worker");
      worker.onmessage = (/** @type {MessageEvent<Answer>} */ { data }) => {
        if ("bytesRead" in data) return onProgress(data.bytesRead);
        if ("failure" in data) return fail(data.failure);
        this.reject = null;
        resolve(data);
      };
      this.bytes.then((program) => worker.postMessage({ ...command, program }), fail);
    });
  }

  /** The program does not listen while it runs, so its worker is ended. */
  cancel(reason = /** @type {Error} */ (new Cancelled("the reading was cancelled"))) {
    if (!this.reject) return;
    this.worker?.terminate();
    this.reject(reason);
    [this.worker, this.reject] = [null, null];
  }
}
