// The buttons: marks and areas, a survey's points, and a replay's transport.

import { element, offer, write } from "/parts.js";

const ANSWER_MS = 4000;
const PATIENCE_MS = 10000;

let shown = null;
let answerTimer = 0;
let seeking = false;

function answer(message, done) {
  Object.assign(element("answer"), { textContent: message, hidden: !message, className: done ? "" : "bad" });
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (element("answer").hidden = true), done ? ANSWER_MS : 3 * ANSWER_MS);
}

async function order(verb, details = {}) {
  const body = JSON.stringify({ verb, ...details });
  try {
    const reply = await fetch("/order", { method: "POST", body, signal: AbortSignal.timeout(PATIENCE_MS) });
    const { done, message } = await reply.json();
    answer(message, done);
    return done;
  } catch {
    answer("The logger did not answer, so that may not have been kept", false);
    return false;
  }
}

export function wireControls() {
  for (const verb of ["mark", "area"]) {
    const input = element(`${verb}-text`);
    // Text that was not kept stays in its box.
    element(verb).onclick = async () => {
      const text = input.value;
      if ((await order(verb, { text })) && input.value === text) input.value = "";
    };
    // Enter also ends a syllable in Korean or Japanese input.
    input.onkeydown = (event) => event.key === "Enter" && !event.isComposing && !event.repeat && element(verb).click();
  }
  for (const verb of ["take", "redo", "skip"]) {
    element(verb).onclick = async (event) => {
      if (event.detail > 1) return; // the second half of a double click
      const text = verb === "take" ? element("which").value : "";
      if (await order(verb, { text, prompts: shown.prompts, point: shown.point })) element("which").value = "";
    };
  }
  element("pause").onclick = () => order(shown.replay.paused ? "resume" : "pause");
  element("pace").onchange = ({ target }) => order("speed", { value: target.value });
  element("seek").oninput = () => (seeking = true);
  element("seek").onblur = () => (seeking = false);
  element("seek").onchange = async ({ target }) => {
    await order("seek", { value: +target.value });
    seeking = false;
  };
}

export function disableControls() {
  for (const control of document.querySelectorAll("footer button, #replay *, #survey button")) control.disabled = true;
}

export function showControls(update) {
  shown = update;
  const { replay, phase, marks, area } = update;
  element("notes").hidden = replay !== null;
  element("replay").hidden = replay === null;
  const noted = [area && `Area: ${area}`, marks && `${marks} mark${marks > 1 ? "s" : ""}`].filter(Boolean).join(" · ");
  write(replay ? "replay-area" : "noted", noted);
  for (const id of ["mark", "area"]) element(id).disabled = phase !== "running";
  for (const id of ["pause", "seek", "pace"]) element(id).disabled = phase !== "replaying";
  showSurvey(update);
  if (replay) showReplay(replay);
}

function showSurvey({ prompt, point, points, phase, finishing, replay, scene }) {
  const running = phase === "running";
  element("survey").hidden = !points.length || (scene?.has_gps && !prompt && !point);
  element("survey").className = prompt ? "asking" : "";
  write("prompt", prompt ?? (point ? `Taking ${point}…` : ""));
  offer(element("which"), [["", "As prompted"], ...points.map((name) => [name, name])]);
  write("take", finishing && !element("which").value ? "Finish" : "Take");
  for (const id of ["which", "take", "redo", "skip"]) element(id).hidden = replay !== null;
  for (const id of ["which", "take"]) element(id).disabled = !running || !prompt;
  element("redo").disabled = !running || !(prompt || point);
  element("skip").disabled = element("redo").disabled || finishing;
}

function showReplay({ paused, speed, elapsed_s, length_s }) {
  write("pause", paused ? "Play" : "Pause");
  element("seek").max = length_s;
  if (!seeking) element("seek").value = elapsed_s;
  const pace = element("pace");
  if (pace.dataset.speed === speed) return;
  if (![...pace.options].some((option) => option.value === speed)) pace.add(new Option(`${speed}×`, speed));
  pace.value = pace.dataset.speed = speed;
}
