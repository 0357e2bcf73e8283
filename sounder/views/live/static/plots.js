// The spectrum or delay profile, and loss against distance.

import { element, extent, stepped, write } from "/parts.js";

export function drawCurve(figure, curve) {
  const { x = [], y = [], threshold_db = null, doubts = [] } = curve ?? {};
  figure.fill("line", x.map((value, index) => ({ x: value, y: y[index] })));
  figure.part("threshold").setv({ visible: threshold_db !== null, location: threshold_db ?? 0 });
  write("curve-caption", curve?.caption ?? "none taken yet");
  const [summary, list] = element("doubts").children;
  write(summary, `${doubts.length} warning${doubts.length > 1 ? "s" : ""}`);
  write(list, doubts.join("\n\n"));
  element("doubts").hidden = !doubts.length;
  element("curve").style.visibility = x.length > 1 ? "" : "hidden";
  if (curve) write("curve-title", curve.title);
  if (x.length < 2) return;
  figure.part("x_axis").axis_label = curve.x_label;
  figure.part("y_axis").axis_label = curve.y_label;
  figure.plot.x_range.setv({ start: x[0], end: x.at(-1) });
  const { start, end } = stepped([...y, threshold_db ?? y[0]], 5);
  figure.plot.y_range.setv({ start, end: Math.max(end, start + 20) });
}

export function drawLoss(figure, scene, spots, fit) {
  const rows = spots
    .filter((spot) => spot.distance_m > 0 && spot.loss_db !== null && spot.state !== "overload")
    .map((spot) => ({ x: spot.distance_m, y: spot.loss_db, state: spot.state, size: spot.kind === "point" ? 11 : 5 }));
  for (const state of ["good", "floor"]) figure.fill(state, rows.filter((row) => row.state === state));
  figure.fill("newest", rows.slice(-1));
  const ends_m = extent(rows.map((row) => row.x));
  const line = rows.length && fit?.exponent != null ? ends_m : [];
  figure.fill("fit", line.map((x) => ({ x, y: fit.intercept_db + 10 * fit.exponent * Math.log10(x) })));
  write("exponent", fit?.headline ?? "no exponent yet");
  write("fit-caption", scene.transmitter_moves ? "the transmitter moves: distances come with `sounder attach`" : (fit?.caption ?? ""));
  element("loss").style.visibility = rows.length ? "" : "hidden";
  if (!rows.length) return;
  figure.part("y_axis").axis_label = scene.relative ? "Relative loss (dB)" : "Loss (dB)";
  // Half a decade always holds a labelled tick.
  const { start, end } = stepped(ends_m.map(Math.log10), 0.1);
  const spare = Math.max(0.03, (0.6 - (end - start)) / 2);
  figure.plot.x_range.setv({ start: 10 ** (start - spare), end: 10 ** (end + spare) });
  figure.plot.y_range.setv(stepped(rows.flatMap((row) => [row.y - 2, row.y + 2]), 10));
}
