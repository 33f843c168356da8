// Requests to the server, and the line that shows how one is getting on.

import { el, fill, notice } from "./dom.js";

const GONE =
  "The server does not answer. Start vagus serve again, and open the address that it prints.";

/** The reply as an object, or as a Blob if it is no JSON. A refusal throws its message. */
export async function post(path, body = {}, options = {}) {
  const raw = ArrayBuffer.isView(body);
  const request = { method: "POST", body: raw ? body : JSON.stringify(body), ...options };
  const response = await fetch(`api/${path}`, request).catch(() => {
    throw new Error(GONE);
  });
  if (!response.ok) throw new Error(await response.text());
  return response.headers.get("content-type") === "application/json"
    ? response.json()
    : response.blob();
}

/** Tell the server to let go of something, even while the page closes. */
export function release(path, body) {
  post(path, body, { keepalive: true }).catch(() => {});
}

/** Send files one after another in one body. Only XMLHttpRequest reports an upload's progress. */
export function upload(files, options, onProgress, signal) {
  const about = JSON.stringify({ files: files.map((file) => [file.name, file.size]), options });
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `api/upload?about=${encodeURIComponent(about)}`);
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () =>
      reject(
        new Error(
          `${files[0].name} could not be sent. If it is a folder, name it when you start vagus serve. Otherwise: ${GONE}`,
        ),
      );
    request.onabort = () => reject(new Error("Stopped."));
    request.onload = () =>
      request.status === 200
        ? resolve(JSON.parse(request.responseText))
        : reject(new Error(request.responseText));
    signal.onabort = () => request.abort();
    request.send(new Blob(files));
  });
}

/** Shows the latest job with its time so far, and afterwards its error if it failed. */
export class Status {
  constructor(node, view) {
    node.classList.add("status");
    Object.assign(this, { node, view, job: null });
  }

  /** The work's result, or undefined if it failed. The work may report a share and new words. */
  async during(words, work) {
    const job = (this.job = new AbortController());
    const [began, progress, text] = [performance.now(), el("progress"), el("span")];
    const stop = el("button", { hidden: true, onclick: () => this.stop(job) }, "Stop");
    const line = el("div.working", { role: "status" }, progress, text, stop);
    fill(this.node);
    // Quick jobs end before the first tick, so the page does not flicker.
    const timer = setInterval(() => {
      if (this.job !== job) return;
      const seconds = Math.floor((performance.now() - began) / 1000);
      text.textContent = `${words}…${seconds >= 2 ? ` ${seconds} s` : ""}`;
      stop.hidden = seconds < 5;
      if (!line.isConnected) fill(this.node, line);
    }, 400);
    const report = (share, newWords = words) => {
      words = newWords;
      if (share < 1) progress.value = share;
      else progress.removeAttribute("value");
    };
    try {
      const result = await work(report, job.signal);
      if (this.job === job) this.clear();
      return result;
    } catch (error) {
      if (this.job === job) this.fail(error.message);
    } finally {
      clearInterval(timer);
    }
  }

  stop(job) {
    job.abort();
    release(`${this.view}/stop`);
  }

  show(...nodes) {
    this.job = null;
    fill(this.node, nodes);
  }

  fail(message) {
    this.show(notice("error", "", message));
  }

  clear() {
    this.show();
  }
}
