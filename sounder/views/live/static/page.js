// Asks for an update, draws it, rests, and asks again.

import { disableControls, showControls, wireControls } from "/controls.js";
import { MapPanel } from "/map.js";
import { Figure, element, offer, write } from "/parts.js";
import { drawCurve, drawLoss } from "/plots.js";
import { Spots } from "/spots.js";

const REST_MS = 400;
const RETRY_MS = 2000;
const PATIENCE_MS = 5000;
const NO_SCENE = { space: "globe", frequencies_hz: [] };

const rest = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const get = async (path, options) => (await fetch(path, options)).json();

function showAlerts(alerts) {
  const box = element("alerts");
  const signature = JSON.stringify(alerts);
  if (box.dataset.shown === signature) return;
  box.dataset.shown = signature;
  box.replaceChildren();
  for (const { title, text, tone } of alerts) {
    const row = box.appendChild(Object.assign(document.createElement("div"), { className: tone }));
    write(row.appendChild(document.createElement("b")), title);
    write(row.appendChild(document.createElement("span")), text);
  }
  document.body.classList.toggle("grave", alerts.some((alert) => alert.tone === "bad"));
}

function showReadouts(update) {
  for (const id of ["name", "state", "progress", "rf"]) write(id, update[id]);
  element("state").className = update.phase;
  element("rf").className = update.rf === "RF on" ? "on" : "";
  for (const [id, { value, unit, detail, tone }] of Object.entries(update.tiles)) {
    const [, ...parts] = element(id).children;
    [value, unit, detail].forEach((text, index) => write(parts[index], text));
    element(id).className = tone;
  }
  for (const id of ["speed", "fix"]) element(id).hidden = update.scene?.has_gps === false;
  element("points").hidden = !update.points.length;
  showAlerts(update.ending ? [update.ending] : update.alerts);
  document.body.classList.toggle("over", update.ending !== null);
  document.body.classList.remove("stale");
}

function showNoAnswer(text) {
  showAlerts([{ title: "NO CONTACT", text, tone: "bad" }]);
  write("state", "Not connected");
  element("state").className = "";
  document.body.classList.add("stale");
  disableControls();
}

function chosenFrequency(frequencies_hz) {
  const select = element("frequency");
  offer(select, frequencies_hz.map((hz) => [hz, `${+(hz / 1e6).toFixed(6)} MHz`]));
  select.hidden = frequencies_hz.length < 2;
  return +select.value;
}

/** A screen that locks itself shows no warning. */
function stayAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

const [layout, backdrop] = await Promise.all([get("/layout.json"), get("/backdrop.json")]);
Bokeh.set_log_level("warn");
const figures = {};
for (const [id, item] of Object.entries(layout.figures)) figures[id] = await Figure.embed(item, id);
const map = new MapPanel(figures.map, backdrop);
const spots = new Spots();
wireControls();
stayAwake();
document.addEventListener("visibilitychange", stayAwake);

function draw(update) {
  const scene = update.scene ?? NO_SCENE;
  const frequency_hz = chosenFrequency(scene.frequencies_hz);
  const shown = spots.at(frequency_hz);
  map.draw(scene, shown, update.level_unit);
  drawCurve(figures.curve, update.curve);
  drawLoss(figures.loss, scene, shown, update.fits.find((fit) => (fit.frequency_hz ?? frequency_hz) === frequency_hz));
}

for (;;) {
  const asked = get(`/update/${spots.epoch}/${spots.serial}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const update = await asked.catch(() => null);
  if (update === null) {
    showNoAnswer("The logger has ended or does not answer, so these figures are old. Look at its terminal.");
    await rest(RETRY_MS);
    continue;
  }
  if (update.identity !== layout.identity) {
    location.reload();
    break;
  }
  try {
    spots.take(update.epoch, update.spots);
    showReadouts(update);
    showControls(update);
    if (!update.spots.more) draw(update);
  } catch (error) {
    console.error(error);
    showNoAnswer(`This page failed (${error.message}). Reload it; the recording is not affected.`);
  }
  if (update.ending) {
    element("frequency").onchange = () => draw(update);
    break;
  }
  if (!update.spots.more) await rest(REST_MS);
}
