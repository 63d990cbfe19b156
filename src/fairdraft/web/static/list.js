// Edits a participant's list in the browser, as the server would for each button named "edit".
// Nothing is sent until she confirms. An unconfirmed list outlasts a reload of its tab.

const STORE = `fairdraft ${location.pathname}`;
let form, say;
let items = []; // Item numbers, as texts.
let unwanted = new Set();

const byId = (id) => document.getElementById(id);
const values = (name) => [...form.querySelectorAll(`input[name=${name}]`)].map((input) => input.value);
const nameOf = (item) => byId(`w${item}`).querySelector("strong").textContent;
const isOpen = (item) => byId(`w${item}`)?.disabled === false;
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// A browser may refuse storage, and then the list only does not outlast a reload.
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

function newPlace(item) {
  const row = byId("new-place").content.firstElementChild.cloneNode(true);
  const [field, place] = row.querySelectorAll("input");
  row.id += item;
  field.value = item;
  Object.assign(place, { id: `place-${item}`, name: `place-${item}` });
  row.querySelector("bdi").textContent = nameOf(item);
  for (const button of row.querySelectorAll("button")) {
    button.id += item;
    button.value += item;
    button.ariaLabel += nameOf(item);
  }
  return row;
}

// Only the rows that differ are touched, or a tap would be slow once the list is long.
function drawPlaces() {
  const list = form.querySelector(".places");
  for (const row of [...list.children]) if (!items.includes(row.id.slice(1))) row.remove();
  items.forEach((item, at) => {
    const row = byId(`p${item}`) ?? newPlace(item);
    if (list.children[at] !== row) list.insertBefore(row, list.children[at] ?? null);
    const place = row.querySelector(".place");
    if (place.placeholder === String(at + 1) && !place.value) return;
    Object.assign(place, { value: "", placeholder: at + 1, ariaLabel: `Place of ${nameOf(item)}, now ${at + 1}` });
  });
}

function draw() {
  const focused = document.activeElement;
  items = items.filter(isOpen);
  const places = new Map(items.map((item, at) => [item, String(at + 1)]));
  for (const row of form.querySelectorAll(".catalogue li")) {
    const item = row.id.slice(1);
    const [want, refuse] = row.querySelectorAll("button");
    const place = places.get(item) ?? "";
    if (want.lastChild.textContent !== place) want.lastChild.textContent = place;
    if (want.ariaPressed !== String(places.has(item))) want.ariaPressed = places.has(item);
    if (refuse.ariaPressed !== String(unwanted.has(item))) refuse.ariaPressed = unwanted.has(item);
  }
  drawPlaces();
  const field = (value) => Object.assign(document.createElement("input"), { type: "hidden", name: "unwanted", value });
  byId("unwanted").replaceChildren(...[...unwanted].map(field));
  byId("length").textContent = items.length;
  if (document.activeElement !== focused) (focused.isConnected ? focused : byId("list")).focus();
}

function changed(news) {
  form.classList.add("edited");
  const kept = { version: form.dataset.version, items, unwanted: [...unwanted], pass: byId("pass").checked };
  stored((storage) => storage.setItem(STORE, JSON.stringify(kept)));
  draw();
  say(news);
}

function move(item, place) {
  items = items.filter((other) => other !== item);
  items.splice(Math.max(place, 0), 0, item);
  changed(`${nameOf(item)} is number ${items.indexOf(item) + 1} of ${items.length}.`);
}

function search() {
  const words = plain(byId("search").value).split(/\s+/);
  const rows = [...form.querySelectorAll(".catalogue li")];
  for (const row of rows) {
    const text = plain(row.querySelector(".words").textContent);
    row.hidden = !words.every((word) => text.includes(word));
  }
  byId("nothing").hidden = rows.some((row) => !row.hidden);
}

export function edit(value) {
  const [action, item] = value.split("-");
  const at = items.indexOf(item);
  if (action === "search") return;
  if (action === "up" || action === "down") return move(item, at + (action === "up" ? -1 : 1));
  const wasUnwanted = unwanted.delete(item);
  if (action === "want" && at < 0) return move(item, items.length);
  items = items.filter((other) => other !== item);
  if (action === "refuse" && !wasUnwanted) unwanted.add(item);
  changed(`${nameOf(item)} is ${unwanted.has(item) ? "not for you" : "not on your list"}.`);
}

// Take over the page's form, if it is a new one.
export function attach(announce) {
  if (byId("editor") === form) return;
  [form, say] = [byId("editor"), announce];
  if (!form) return;
  [items, unwanted] = [values("item"), new Set(values("unwanted"))];
  const kept = stored((storage) => JSON.parse(storage.getItem(STORE)));
  if (kept?.version === form.dataset.version) {
    [items, unwanted, byId("pass").checked] = [kept.items, new Set(kept.unwanted), kept.pass];
    form.classList.add("edited");
    draw();
  }
  byId("search").addEventListener("input", search);
  form.addEventListener("change", ({ target }) => {
    if (target.id === "pass") changed("");
    if (!target.matches(".place") || !target.value || !target.validity.valid) return;
    // Later, since redrawing may move the very field that is losing the focus.
    setTimeout(move, 0, target.id.slice("place-".length), target.value - 1);
  });
}

// While she is at work, her form stays in place of the server's `next`. Only what has gone or come is shown.
export function keep(next) {
  if (next.id !== "editor" || !form?.isConnected || !(form.matches(".edited") || byId("search").value)) return;
  if (next.dataset.version !== form.dataset.version && !form.matches(".edited")) return;
  const rows = new Map([...next.querySelectorAll(".catalogue li")].map((row) => [row.id, row.cloneNode(true)]));
  for (const row of form.querySelectorAll(".catalogue li")) {
    for (const button of row.querySelectorAll("button")) button.disabled = !rows.has(row.id);
    if (rows.has(row.id)) row.querySelector(".words").replaceWith(rows.get(row.id).querySelector(".words"));
    rows.delete(row.id);
  }
  form.querySelector(".catalogue").append(...rows.values());
  byId("items-title").textContent = next.querySelector("#items-title").textContent;
  search();
  draw();
  return form;
}

// After she has confirmed: unless it was refused, the server's `page` has her list from now on.
export function settle(page) {
  if (!form || page.getElementById("notice").textContent) return;
  stored((storage) => storage.removeItem(STORE));
  form.classList.remove("edited");
  byId("search").value = "";
  search();
}
