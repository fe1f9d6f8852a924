// What every page does in the browser: its address, its session, the clock and a trader's notices.

function addressWith(choices) {
  const address = new URL(location.href);
  for (const [name, value] of Object.entries(choices)) {
    address.searchParams.delete(name);
    for (const each of [value].flat()) address.searchParams.append(name, each);
  }
  return address;
}

function keepInAddress(choices) {
  history.replaceState(history.state, "", addressWith(choices));
}

// Another principal has other locations and rows, so none of the old choices goes along.
function reopenWith(choices) {
  location.assign(`${location.pathname}?${new URLSearchParams(choices)}`);
}

function remember(name, value) {
  document.cookie = `${name}=${encodeURIComponent(value)}; path=/; max-age=31536000; samesite=lax`;
}

function chooseZone(name) {
  remember("seem_zone", name);
  location.reload();
}

function switchTheme() {
  Quasar.Dark.toggle();
  remember("seem_theme", Quasar.Dark.isActive ? "dark" : "light");
  return Quasar.Dark.isActive;
}

function toggleMenu() {
  document.body.classList.toggle("menu-open");
}

function signInAgain() {
  location.assign(`/sign-in?${new URLSearchParams({ because: "ended", next: location.pathname + location.search })}`);
}

// Only an HTTP answer can renew the cookie.
async function keepSession() {
  let waitS = 10;
  try {
    const answer = await fetch("/session", { method: "POST" });
    if (answer.status === 401) return signInAgain();
    waitS = (await answer.json()).again_in_s;
  } catch {
    // The portal is away. The page says so by itself.
  }
  setTimeout(keepSession, waitS * 1000);
}

let ticking;

function showClock(now, gate, gateText, timeZone) {
  const aheadMs = Date.parse(now) - performance.now();
  const wall = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
  const letters = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "short" });
  const tick = () => {
    const time = performance.now() + aheadMs;
    const leftS = Math.max(0, Math.round((Date.parse(gate) - time) / 1000));
    const countdown = document.querySelector(".top .gate");
    document.querySelector(".top .clock").textContent = `${wall.format(time)} ${letters.format(time).split(" ").pop()}`;
    countdown.textContent = `${gateText} ${Math.floor(leftS / 60)}:${String(leftS % 60).padStart(2, "0")}`;
    countdown.classList.toggle("closing", leftS <= 60);
  };
  clearInterval(ticking);
  ticking = setInterval(tick, 1000);
  tick();
}

const MOST_NOTICES = 3;
let unseen = { count: 0, text: "", isBad: false, title: null };

// Bad news stays until it is clicked. A tab that is out of sight says it in its title, and on the desktop.
function announce(text, tone) {
  if (tone !== "gate") {
    const notices = document.querySelector(".notices");
    const notice = Object.assign(document.createElement("button"), { className: `notice ${tone}`, textContent: text });
    notice.title = "Dismiss";
    notice.onclick = () => notice.remove();
    notices.prepend(notice);
    while (notices.children.length > MOST_NOTICES) {
      ([...notices.querySelectorAll(":not(.bad)")].pop() ?? notices.lastChild).remove();
    }
  }
  if (document.hasFocus()) return;
  unseen.title ??= document.title;
  unseen.count += tone === "gate" && unseen.count ? 0 : 1;
  if (tone === "bad" || !(unseen.isBad || (tone === "gate" && unseen.count > 1))) unseen.text = text;
  unseen.isBad ||= tone === "bad";
  document.title = `(${unseen.count}) ${unseen.text}`;
  if (window.Notification?.permission === "granted") new Notification("seem", { body: text, tag: text });
}

addEventListener("focus", () => {
  document.title = unseen.title ?? document.title;
  unseen = { count: 0, text: "", isBad: false, title: null };
});
