// The overview of a screen, from which one contrast at a time is opened.

const MOST_CLUSTERS = 10, MOST_MEMBERS = 8;

function showScreen(data, parent, place) {
  const { rows, control } = data.overview, noun = control === null ? "contrast" : "treatment";
  const ranked = upTo(rows.length).sort((a, b) => rows[b].calls - rows[a].calls || a - b);
  const link = (k) => element("button", { type: "button", className: "link", onclick: () => open(k) }, shorten(rows[k].name, 40));
  const grid = (kind = "") => parent.appendChild(element("div", { className: `grid ${kind}` }));

  function show(k) {
    const [excerpt, contrast] = data.excerpt(k), section = element("section", { className: "contrast shown built" });
    const alike = rows[k].nearest.flatMap(([other, cosine], j) => [j ? ", " : "Most like ", link(other), ` (${cosine.toFixed(2)})`]);
    contrast.about.prepend(
      element("p", { className: "finding" }, contrast.finding),
      ...(alike.length ? [element("p", { className: "alike" }, ...alike, ".")] : []),
      element("p", { className: "quiet" }, [...contrast.said.map((note) => `${note[0].toUpperCase()}${note.slice(1)}.`), contrast.model].join(" ")),
    );
    place.replaceChildren(element("p", { className: "hint" }, element("a", { href: "#overview" }, `Choose another ${noun}`)), section);
    showContrast(excerpt, contrast, section);
    table.mark(k);
  }

  function open(k) {
    show(k);
    byId("tip").hidden = true;
    byId("features").scrollIntoView();
  }

  const against = control === null ? "" : `Each treatment is compared with ${control}. `;
  parent.append(element("p", { className: "quiet" }, against, element("span", { className: "hint" }, `Click a ${noun} to see its features.`)));
  const upper = grid("beside"), table = contrastTable(upper.appendChild(element("div", { className: "calls" })), rows, ranked, noun, open);
  showCalls(upper, rows, ranked, noun, open);
  const lower = grid();
  showResemblance(lower, data.overview, noun, open);
  showClusters(lower, data.overview, ranked, noun, link);
  show(ranked[0]);
}

function contrastTable(parent, rows, ranked, noun, open) {
  const numeric = (title, of, text = counted) => ({ title, key: (k) => of(rows[k]) ?? NaN, text: (k) => (of(rows[k]) === null ? "" : text(of(rows[k]))) });
  const columns = [
    { title: noun[0].toUpperCase() + noun.slice(1), text: (k) => rows[k].name },
    numeric("Calls", (row) => row.calls),
    numeric("Up", (row) => row.up),
    numeric("Down", (row) => (row.up === null ? null : row.calls - row.up)),
    ...(rows.some((row) => row.false !== null) ? [numeric("Likely false", (row) => (row.calls ? row.false : null), (x) => x.toFixed(1))] : []),
    numeric("Cluster", (row) => row.cluster || null),
    { title: "Most like", text: (k) => rows[rows[k].nearest[0]?.[0]]?.name ?? "" },
    numeric("Similarity", (row) => row.nearest[0]?.[1] ?? null, (x) => x.toFixed(2)),
  ];
  const filters = { [`All ${noun}s`]: () => true, "With calls": (k) => rows[k].calls > 0, "Without calls": (k) => !rows[k].calls };
  for (const number of upTo(rows.reduce((most, row) => Math.max(most, row.cluster), 0))) filters[`Cluster ${number + 1}`] = (k) => rows[k].cluster === number + 1;
  return new FeatureTable(parent, { ids: rows.map((row) => row.name) }, ranked, columns, filters, open, noun);
}

function showCalls(parent, rows, ranked, noun, open) {
  const shown = ranked.filter((k) => rows[k].calls && rows[k].up !== null), down = (k) => rows[k].calls - rows[k].up;
  const plot = new Plot(parent, `Calls by ${noun}`, "Features that go up (orange) and down (blue).", 360, 330, { bottom: 26, left: 58 });
  if (!shown.length) return plot.nothing("No t-test has a call.");
  plot.yAxis(extent([0, ...shown.flatMap((k) => [rows[k].up, -down(k)])]), "significant features");
  plot.slots(shown.map(() => ""));
  plot.text(`${counted(shown.length)} with calls, the most first`, (plot.left + plot.right) / 2, plot.bottom + 14);
  shown.forEach((k, at) => {
    const width = plot.slot > 4 ? 0.8 * plot.slot : plot.slot + 0.5;
    plot.box(plot.x(at - 0.4), plot.y(rows[k].up), width, plot.y(0) - plot.y(rows[k].up), RED);
    plot.box(plot.x(at - 0.4), plot.y(0), width, plot.y(-down(k)) - plot.y(0), BLUE);
  });
  plot.interact((x) => shown[plot.slotAt(x)] ?? -1, (k) => `${rows[k].name}\n${counted(rows[k].up)} up, ${counted(down(k))} down`, open);
}

function showResemblance(parent, { rows, mapped, percent, caption }, noun, open) {
  const n = mapped.length, names = mapped.map((k) => rows[k].name), labels = names.map((name) => shorten(name, 18));
  const room = 14 + 6.6 * Math.max(0, ...labels.map((label) => label.length));
  const plot = new Plot(parent, `Which ${noun}s resemble each other`, caption, 550, n ? 500 : 60, { left: room, bottom: room, top: 18 });
  if (!n) return plot.nothing("Nothing to compare.");
  const height = (plot.bottom - plot.top) / n, clusters = mapped.map((k) => rows[k].cluster);
  plot.slots(names.map(() => ""));
  percent.forEach((row, i) => {
    if (i % Math.ceil(12 / height) === 0) {
      plot.text(labels[i], plot.left - 4, plot.top + (i + 0.5) * height, "right");
      plot.text(labels[i], plot.x(i), plot.bottom + 5, "right", -Math.PI / 2);
    }
    row.forEach((x, j) => plot.box(plot.x(j - 0.5), plot.top + i * height, plot.slot + 0.3, height + 0.3, tint(x > 0 ? RED : BLUE, Math.abs(x) / 100)));
  });
  for (const number of new Set(clusters.filter(Boolean))) {
    const from = plot.x(clusters.indexOf(number) - 0.5), to = plot.x(clusters.lastIndexOf(number) + 0.5);
    plot.line(from + 0.7, plot.top - 3, to - 0.7, plot.top - 3);
    if (to - from > 7 * String(number).length) plot.text(String(number), (from + to) / 2, 7);
  }
  plot.interact(
    (x, y) => (plot.slotAt(x) < 0 || y < plot.top || y >= plot.bottom ? -1 : Math.floor((y - plot.top) / height) * n + plot.slotAt(x)),
    (at) => `${names[Math.floor(at / n)]} and ${names[at % n]}: ${(percent[Math.floor(at / n)][at % n] / 100).toFixed(2)}`,
    (at) => open(mapped[Math.floor(at / n)]),
  );
}

function showClusters(parent, { rows, alike }, ranked, noun, link) {
  const clusters = [];
  for (const k of ranked) if (rows[k].cluster) (clusters[rows[k].cluster - 1] ??= []).push(k);
  if (!clusters.length) return;
  const entries = clusters.slice(0, MOST_CLUSTERS).map((members, at) => {
    const named = members.slice(0, MOST_MEMBERS).flatMap((k, j) => [j ? ", " : " ", link(k)]), more = members.length - MOST_MEMBERS;
    return element("p", {}, element("strong", {}, `Cluster ${at + 1}:`), ...named, more > 0 ? ` and ${counted(more)} more` : "");
  });
  const some = clusters.length > MOST_CLUSTERS ? ` These are the largest ${MOST_CLUSTERS} of ${counted(clusters.length)}.` : "";
  const caption = `Clusters join ${noun}s at a mean similarity of ${alike} or more.${some} The table's menu lists the members of each.`;
  parent.append(element("div", { className: "clusters" }, element("h3", {}, "Clusters"), ...entries, element("p", { className: "quiet" }, caption)));
}
