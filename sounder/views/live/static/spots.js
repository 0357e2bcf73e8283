// The browser's copy of the server's spots, thinned by the same rule.

export class Spots {
  epoch = "none";
  serial = 0;
  #all = new Map();

  take(epoch, { rows, serial, stride, thinned_to, marks_from }) {
    if (epoch !== this.epoch) this.#all.clear();
    Object.assign(this, { epoch, serial });
    for (const [key, serial, rank, kind, state, text, place, frequency_hz, level, distance_m, loss_db] of rows) {
      const [x, y] = place ?? [null, null];
      this.#all.delete(key);
      this.#all.set(key, { serial, rank, kind, state, text, x, y, frequency_hz, level, distance_m, loss_db });
    }
    for (const [key, spot] of this.#all) {
      const thinned = spot.kind === "reading" && spot.serial <= thinned_to && spot.rank % stride !== 0;
      if (thinned || (spot.kind === "mark" && spot.serial < marks_from)) this.#all.delete(key);
    }
  }

  /** Oldest first. A point that is done is no longer planned. */
  at(frequency_hz) {
    const all = [...this.#all.values()];
    const own = (spot) => Math.abs(spot.frequency_hz - frequency_hz) < 0.01;
    const done = new Set(all.filter((spot) => spot.kind === "point" && own(spot)).map((spot) => spot.text));
    const waiting = (spot) => spot.frequency_hz === null && !(spot.kind === "point" && done.has(spot.text));
    return all.filter((spot) => own(spot) || waiting(spot));
  }
}
