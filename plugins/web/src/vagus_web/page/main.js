// Switches between the views, and hands each its keys and dropped files.

import { post } from "./api.js";
import { byId, isTyping, notice, takesSpace } from "./dom.js";
import * as live from "./live.js";
import { Player } from "./playing.js";
import * as recording from "./recording.js";
import * as review from "./review.js";

const VIEWS = new Map(Object.entries({ recording, review, live }));
let current;

function route() {
  const [asked, query] = location.hash.slice(1).split("?");
  const name = VIEWS.has(asked) ? asked : "recording";
  if (current !== VIEWS.get(name)) {
    current?.leave?.();
    Player.silence();
  }
  current = VIEWS.get(name);
  for (const each of VIEWS.keys()) byId(each).hidden = each !== name;
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  current.enter?.(new URLSearchParams(query));
}

function open(files) {
  location.hash = "recording";
  route();
  recording.open(files);
}

function start(about) {
  for (const view of VIEWS.values()) view.setUp(about, open);
  if (!location.hash && about.sources.length) history.replaceState(null, "", "#review");
  addEventListener("hashchange", route);
  route();

  addEventListener("keydown", (event) => {
    if (isTyping(event) || (event.key === " " && takesSpace(event))) return;
    if (current.onKey?.(event)) event.preventDefault();
  });
  const dragging = (on) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", on);
    if (event.type === "drop") open([...event.dataTransfer.files]);
  };
  addEventListener("dragover", dragging(true));
  addEventListener("dragleave", dragging(false));
  addEventListener("drop", dragging(false));
}

post("about").then(start, (error) =>
  document.querySelector("main").prepend(notice("error", "", error.message)),
);
