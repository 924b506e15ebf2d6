"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const breakpoints = new Set(data.breakpoints);
const picture = byId("picture");
const buses = [...byId("buses").children];
const names = buses.map((bus) => bus.textContent);
const { width, height } = picture.viewBox.baseVal;

// The point at the middle of the screen, and screen pixels per pixel of the picture.
const view = { x: 0, y: 0, scale: 1 };
const wholeScale = () => Math.min(picture.clientWidth / width, picture.clientHeight / height, 1.5);

function show(change) {
  Object.assign(view, change);
  const [w, h] = [picture.clientWidth / view.scale, picture.clientHeight / view.scale];
  picture.setAttribute("viewBox", `${view.x - w / 2} ${view.y - h / 2} ${w} ${h}`);
  const far = view.scale < 0.3 && buses.length > 200;
  picture.classList.toggle("far", far);
  // Buses grow as the picture shrinks, so that their names can still be read.
  picture.style.setProperty("--grown", far ? 1 : Math.min(Math.max(0.8 / view.scale, 1), 1.9).toFixed(1));
}

// The point (dx, dy) from the middle of the screen stays where it is.
function zoom(factor, dx = 0, dy = 0) {
  const scale = Math.min(Math.max(view.scale * factor, wholeScale() / 2), 6);
  const shift = 1 / view.scale - 1 / scale;
  show({ x: view.x + dx * shift, y: view.y + dy * shift, scale });
}

const fit = () => show({ x: width / 2, y: height / 2, scale: wholeScale() });

function link(text, bus) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: text });
  button.dataset.bus = bus;
  return button;
}

function select(bus, centre) {
  const { e: x, f: y } = buses[bus].transform.baseVal[0].matrix;
  byId("ring").setAttribute("transform", `translate(${x},${y})`);
  byId("ring").setAttribute("visibility", "visible");
  if (centre) show({ x, y, scale: Math.max(view.scale, 1) });
  byId("selected-name").textContent = names[bus];
  const rows = byId("selected-relays");
  rows.replaceChildren();
  data.at.forEach((at, relay) => {
    if (at !== bus) return;
    const row = rows.insertRow();
    row.insertCell().textContent = data.relays[relay];
    row.insertCell().textContent = breakpoints.has(relay) ? "breakpoint" : (data.level[relay] ?? "–");
    const cell = Object.assign(row.insertCell(), { className: "relays" });
    cell.append(...primariesOf(relay).map((primary) => link(data.relays[primary], data.at[primary])));
  });
  byId("selected").hidden = false;
  byId("selected").scrollIntoView({ block: "nearest" });
}

// In a network, relays 2k and 2k + 1 face each other.
function primariesOf(relay) {
  if (data.primaries) return data.primaries[relay];
  const facing = relay ^ 1;
  return data.at.flatMap((bus, other) => (bus === data.at[facing] && other !== facing ? [other] : []));
}

// Names that hold the text: the exact one first, then the shortest.
function search() {
  const typed = byId("search").value.trim();
  const found = [...names.keys()].filter((bus) => typed && names[bus].toLowerCase().includes(typed.toLowerCase()));
  found.sort((a, b) => (names[b] === typed) - (names[a] === typed) || names[a].length - names[b].length);
  byId("matches").replaceChildren(...found.slice(0, 12).map((bus) => link(names[bus], bus)));
  if (found.length > 12) byId("matches").append(`and ${found.length - 12} more`);
  if (typed && !found.length) byId("matches").append("No name holds that.");
  return found;
}

byId("search").addEventListener("input", search);
byId("tools").addEventListener("submit", (event) => {
  event.preventDefault();
  const found = search();
  if (found.length) select(found[0], true);
});
byId("zoom-in").addEventListener("click", () => zoom(1.6));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
byId("fit").addEventListener("click", fit);
document.addEventListener("click", (event) => {
  if (event.target.dataset.bus) select(Number(event.target.dataset.bus), true);
});
picture.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = picture.getBoundingClientRect();
  const factor = Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002));
  zoom(factor, event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
}, { passive: false });

let grip = null;
picture.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  grip = { ...view, left: event.clientX, top: event.clientY };
  const bus = buses.indexOf(event.target.closest(".bus"));
  if (bus >= 0) select(bus, false);
  picture.setPointerCapture(event.pointerId);
});
picture.addEventListener("pointermove", (event) => {
  if (!grip) return;
  show({ x: grip.x - (event.clientX - grip.left) / view.scale, y: grip.y - (event.clientY - grip.top) / view.scale });
});
picture.addEventListener("lostpointercapture", () => { grip = null; });
addEventListener("resize", () => show({}));
fit();
