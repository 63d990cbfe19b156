// The pages are plain forms that work without this script. It sends them without a reload, keeps the
// page up to date, keeps the focus where it belongs, and tells a screen reader what has changed.
import * as list from "./list.js";

const main = document.querySelector("main");
const notice = document.getElementById("notice");
const OFFLINE = "The draft cannot be reached. Your earlier answers are safe, and this page keeps trying.";
const UNSENT = "That could not be confirmed. Please try again: nothing is ever counted twice.";

const sources = new WeakMap([...main.children].map((part) => [part, part.outerHTML]));
let version = "";
let latest = 0; // Only the reply to the latest request is shown.
let sending = false;
let timer;

function say(text) {
  document.getElementById("say").textContent = text;
}

function warn(text) {
  if (notice.textContent === text) return;
  // Word of the connection comes and goes by itself, so it must not move the cards.
  notice.classList.toggle("floating", text === OFFLINE || text === UNSENT);
  notice.replaceChildren();
  if (text) notice.appendChild(document.createElement("p")).textContent = text;
}

// The server can only write them in its own time zone.
function showLocalTimes() {
  const style = { weekday: "short", day: "numeric", month: "short", hour: "numeric", minute: "2-digit" };
  for (const time of main.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString(undefined, style);
  }
}

// Replace only the parts that differ, so that news never disturbs a question under somebody's finger.
function swap(parts) {
  const old = new Map([...main.children].map((part) => [sources.get(part), part]));
  const wanted = parts.map((part) => {
    sources.set(part, part.outerHTML);
    return old.get(part.outerHTML) ?? list.keep(part) ?? part;
  });
  for (const part of [...main.children]) if (!wanted.includes(part)) part.remove();
  wanted.forEach((part, at) => {
    if (main.children[at] !== part) main.insertBefore(part, main.children[at] ?? null);
  });
}

function show(page, acted) {
  const next = page.querySelector("main");
  const focused = document.activeElement;
  const unfolded = [...main.querySelectorAll("details[open]")].map((details) => details.id);
  const confirmed = acted && focused.id === "confirm";
  if (confirmed) list.settle(page);
  swap([...next.children]);
  for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
  list.attach(say);
  showLocalTimes();
  const news = next.dataset.say !== main.dataset.say;
  if (news) say(next.dataset.say);
  main.className = next.className;
  Object.assign(main.dataset, { poll: next.dataset.poll ?? 0, say: next.dataset.say });
  document.title = page.title;
  if (acted || (news && notice.textContent === UNSENT)) warn(page.getElementById("notice").textContent);

  if (confirmed || (acted && notice.textContent)) {
    main.querySelector("h1").focus({ preventScroll: true });
    return scrollTo(0, 0);
  }
  const same = focused.isConnected && focused !== document.body ? focused : document.getElementById(focused.id);
  if (same) {
    same.focus({ preventScroll: true });
  } else if (acted || !focused.isConnected) {
    main.querySelector("h1").focus({ preventScroll: true });
    // A participant's next question starts at the top. The organiser stays by the link just replaced.
    if (acted && !main.querySelector(".link")) scrollTo(0, 0);
  }
}

async function load(body, address = location.pathname + location.search) {
  const request = ++latest;
  clearTimeout(timer);
  try {
    const response = await fetch(address, {
      ...(body ? { method: "POST", body } : { headers: version ? { "If-None-Match": version } : {} }),
      signal: AbortSignal.timeout?.(20000),
    });
    const text = await response.text();
    if (request !== latest) return;
    if (![200, 304, 404, 409].includes(response.status)) throw new Error(response.statusText);
    if (response.status !== 304) {
      const page = new DOMParser().parseFromString(text, "text/html");
      if (!page.querySelector("main[data-say]")) throw new Error("not a page of the draft");
      show(page, Boolean(body));
      version = response.headers.get("ETag") ?? "";
      if (response.redirected) history.replaceState(null, "", response.url);
    }
    if (notice.textContent === OFFLINE) warn("");
  } catch {
    if (request !== latest) return;
    if (body || notice.textContent !== UNSENT) warn(body ? UNSENT : OFFLINE);
  }
  schedule();
}

function refresh() {
  if (!sending) load();
}

function schedule() {
  const seconds = Number(main.dataset.poll);
  if (seconds) timer = setTimeout(refresh, 1000 * (document.hidden ? 10 : seconds));
}

main.addEventListener("submit", async (event) => {
  const button = event.submitter;
  if (!button) return; // An old browser, which does not say what was tapped: let it send the form.
  event.preventDefault();
  if (button.name === "edit") return list.edit(button.value);
  if (sending) return;
  if (button.id === "confirm") button.focus();
  const body = new URLSearchParams(new FormData(event.target));
  if (button.name) body.set(button.name, button.value);
  sending = true;
  button.classList.add("chosen");
  await load(body, event.target.action);
  button.classList.remove("chosen");
  sending = false;
});

main.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const link = document.getElementById(button.dataset.copy);
  getSelection().selectAllChildren(link);
  // Browsers offer the clipboard only over HTTPS and on this computer, and not on a local network.
  const copied = await navigator.clipboard?.writeText(link.textContent).then(() => true, () => false);
  if (!copied && !document.execCommand("copy")) return say("The link is selected, ready to copy.");
  say("Copied.");
  button.firstChild.textContent = "Copied";
  setTimeout(() => (button.firstChild.textContent = "Copy"), 2000);
});

// A picture opens over the page, so that nothing on it is lost. Without this script it opens in a new tab.
main.addEventListener("click", async (event) => {
  const link = event.target.closest("a.look");
  if (!link || !window.HTMLDialogElement) return;
  event.preventDefault();
  const text = await fetch(link.href).then((response) => response.text(), () => "");
  const gallery = new DOMParser().parseFromString(text, "text/html").querySelector(".gallery");
  if (!gallery) return warn(OFFLINE);
  if (document.querySelector("dialog")) return;
  const dialog = document.body.appendChild(document.createElement("dialog"));
  const close = Object.assign(document.createElement("button"), { className: "button", textContent: "Close" });
  dialog.append(close, gallery);
  dialog.ariaLabel = gallery.querySelector("h1").textContent;
  dialog.addEventListener("click", (click) => [close, dialog].includes(click.target) && dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
});

notice.addEventListener("click", () => warn(""));
document.addEventListener("visibilitychange", () => document.hidden || refresh());
addEventListener("pageshow", (event) => event.persisted && refresh());
addEventListener("online", refresh);
list.attach(say);
showLocalTimes();
schedule();
