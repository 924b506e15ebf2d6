"use strict";
// Rows and charts beyond the first few wait in a <template>, which a browser neither lays out nor prints.
const lists = [...document.querySelectorAll("[data-list]")].map((section) => {
  const holder = section.querySelector("tbody, .charts");
  const spare = section.querySelector("template");
  const items = [...holder.children, ...(spare ? spare.content.children : [])].filter((each) => each !== spare);
  spare?.remove();
  return { holder, items, note: section.querySelector(".more"), limit: Number(section.dataset.list) };
});
const search = document.getElementById("search");

function show(list) {
  const wanted = search.value.trim().toLowerCase().replace(/->|:/, "→");
  list.texts ??= wanted ? list.items.map((item) => item.textContent.toLowerCase().replace(/:/g, "→")) : undefined;
  const found = wanted ? list.items.filter((_, k) => list.texts[k].includes(wanted)) : list.items;
  const shown = document.createDocumentFragment();
  found.slice(0, list.limit).forEach((item) => shown.append(item));
  list.holder.replaceChildren(shown);
  const count = Math.min(found.length, list.limit);
  list.note.hidden = count === list.items.length;
  list.note.firstElementChild.textContent =
    `${count.toLocaleString("en")} of ${list.items.length.toLocaleString("en")} are shown` +
    (wanted ? `, for “${search.value.trim()}”.` : ".");
  list.note.lastElementChild.hidden = count === found.length;
}

for (const list of lists) {
  list.note.lastElementChild.addEventListener("click", () => {
    list.limit = Infinity;
    show(list);
  });
}
let typing;
search.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(() => lists.forEach(show), 200);
});

// A link may point to a chart that is not shown yet.
document.addEventListener("click", (event) => {
  const id = event.target.closest("a")?.getAttribute("href").slice(1);
  if (!id || document.getElementById(id)) return;
  for (const list of lists) {
    const chart = list.items.find((item) => item.id === id);
    if (chart) list.holder.prepend(chart);
  }
});

const picture = document.getElementById("picture");
if (picture) {
  const view = picture.viewBox.baseVal;
  const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
  const restyle = () => {
    picture.classList.toggle("far", view.width > Number(picture.dataset.far));
    picture.style.setProperty("--grown", Math.max(1, view.width / Number(picture.dataset.grow)));
  };
  const zoom = (factor, x = view.x + view.width / 2, y = view.y + view.height / 2) => {
    Object.assign(view, {
      x: x - (x - view.x) * factor,
      y: y - (y - view.y) * factor,
      width: view.width * factor,
      height: view.height * factor,
    });
    restyle();
  };
  picture.addEventListener("dblclick", (event) => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
    zoom(0.5, point.x, point.y);
  });
  picture.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    view.x -= event.movementX / picture.getScreenCTM().a;
    view.y -= event.movementY / picture.getScreenCTM().a;
  });
  document.getElementById("zoom-in").addEventListener("click", () => zoom(0.5));
  document.getElementById("zoom-out").addEventListener("click", () => zoom(2));
  document.getElementById("zoom-all").addEventListener("click", () => {
    Object.assign(view, whole);
    restyle();
  });
}
