// Small helpers for the page's elements and Bokeh's models. All text goes in through textContent.

export const element = (id) => document.getElementById(id);

export function write(target, text) {
  const node = typeof target === "string" ? element(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

/** Fills a list with [value, text] pairs, and leaves it alone if it has them already. */
export function offer(select, choices) {
  const signature = JSON.stringify(choices);
  if (select.dataset.choices === signature) return;
  select.dataset.choices = signature;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
}

export function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

/** A range in whole steps, so that an axis does not twitch with each update. */
export function stepped(values, step) {
  const [low, high] = extent(values);
  return { start: Math.floor(low / step) * step, end: (Math.floor(high / step) + 1) * step };
}

export class Figure {
  static async embed(item, id) {
    const figure = new Figure();
    [figure.view] = (await Bokeh.embed.embed_item(item, id)).roots;
    figure.plot = figure.view.model;
    return figure;
  }

  #parts = new Map();

  part(name) {
    if (!this.#parts.has(name)) this.#parts.set(name, this.plot.document.get_model_by_name(name));
    return this.#parts.get(name);
  }

  /** Sets a source's columns from rows. Bokeh redraws only if they differ. */
  fill(name, rows) {
    const source = this.part(name);
    const columns = source.columns().map((column) => [column, rows.map((row) => row[column])]);
    source.data = Object.fromEntries(columns);
  }
}
