// A table of features, or of contrasts, that sorts, filters and searches, a page at a time.

const PAGE = 12;

class FeatureTable {
  // A column has a `title` and gives each row's `text`. Numeric ones give a `key` to sort by.
  constructor(parent, data, rows, columns, filters, choose, noun = "feature") {
    Object.assign(this, { data, rows, columns, filters, choose, noun, first: 0, sortedBy: -1, chosen: -1 });
    this.search = element("input", { type: "search", placeholder: "Search names", ariaLabel: "Search names", oninput: () => this.select() });
    this.filter = element("select", { ariaLabel: `${noun[0].toUpperCase()}${noun.slice(1)}s to show`, onchange: () => this.select() }, ...Object.keys(filters).map((name) => element("option", {}, name)));
    this.headings = columns.map((column, k) =>
      element("th", { className: column.key ? "n" : "" }, element("button", { type: "button", onclick: () => this.sort(k) }, column.title)),
    );
    this.body = element("tbody");
    this.count = element("span", { className: "quiet", ariaLive: "polite" });
    this.buttons = [["Previous", -PAGE], ["Next", PAGE]].map(([text, step]) =>
      element("button", { type: "button", onclick: () => this.show(this.first + step) }, text),
    );
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...this.headings)), this.body);
    parent.append(
      element("div", { className: "controls" }, this.search, this.filter),
      element("div", { className: "rows" }, table),
      element("div", { className: "pages" }, ...this.buttons, this.count),
    );
    this.select();
  }

  sort(k) {
    const column = this.columns[k], sign = k === this.sortedBy && this.headings[k].ariaSort === "ascending" ? -1 : 1;
    const keys = [], keyOf = column.key ?? ((i) => column.text(i).toLowerCase() || NaN);
    for (const i of this.rows) keys[i] = keyOf(i);
    // Blanks come last in either direction.
    const known = this.rows.filter((i) => !Number.isNaN(keys[i]));
    known.sort((a, b) => sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    this.sorted = known.concat(this.rows.filter((i) => Number.isNaN(keys[i])));
    this.sortedBy = k;
    this.headings.forEach((heading, j) => (heading.ariaSort = j !== k ? null : sign > 0 ? "ascending" : "descending"));
    this.select();
  }

  select() {
    const { data } = this, words = this.search.value.trim().toLowerCase(), passes = this.filters[this.filter.value];
    if (words) data.searched ??= data.ids.map((id, i) => [id, data.genes?.[i], data.descriptions?.[i]].join("\n").toLowerCase());
    this.selected = (this.sorted ?? this.rows).filter((i) => passes(i) && (!words || data.searched[i].includes(words)));
    this.show(0);
  }

  mark(i) {
    this.chosen = i;
    for (const row of this.body.rows) row.classList.toggle("chosen", row.feature === i);
  }

  show(first) {
    const shown = this.selected.slice(first, first + PAGE), n = this.selected.length;
    this.first = first;
    this.body.replaceChildren(
      ...shown.map((i) => {
        const cells = this.columns.map((column) => element("td", { className: column.key ? "n" : "", title: column.key ? "" : column.text(i) }, column.text(i)));
        const onkeydown = (event) => event.key === "Enter" && this.choose(i);
        return element("tr", { feature: i, tabIndex: 0, onclick: () => this.choose(i), onkeydown }, ...cells);
      }),
    );
    this.mark(this.chosen);
    this.count.textContent = n ? `${counted(first + 1)} to ${counted(first + shown.length)} of ${counted(n)}` : `No ${this.noun} matches.`;
    this.buttons[0].disabled = first === 0;
    this.buttons[1].disabled = first + PAGE >= n;
  }
}
