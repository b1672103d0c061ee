// Lays out one contrast, and links its figures and tables.

function showContrast(data, contrast, section) {
  const { effect, low, high, p, q, score, signed } = contrast, markers = [];
  contrast.ranked = upTo(data.size).sort((a, b) => score[b] - score[a] || p[a] - p[b] || a - b);
  const choose = (i) => markers.forEach((mark) => mark(i));
  const grid = (kind = "") => section.appendChild(element("div", { className: `grid ${kind}` }));
  const colours = signed ? [["significantly up", RED], ["significantly down", BLUE]] : [["significant", RED]];
  section.append(
    element("h3", {}, contrast.name),
    ...(contrast.about ? [contrast.about] : []),
    key([...colours, ["not significant", GREY], ...(contrast.clouds ? [["where the features left out lie", CLOUD]] : [])]),
    element("p", { className: "quiet hint" }, "Point at a feature for its name. Click it, or its row, for its values."),
  );

  const placed = effect.map((x, i) => (Number.isNaN(x) ? contrast.shrunk[i] : x));
  const lacking = placed.some((x, i) => Number.isNaN(effect[i]) && !Number.isNaN(x));
  const caption = lacking ? "Triangles are features that a group lacks. They stand at their shrunken effect." : "";
  const plots = grid(), effects = [placed, signed ? data.units[1] : `largest ${data.units[1]}`];
  const heights = [p.map((x) => -Math.log10(Math.max(x, 1e-300))), "−log10 p"], means = [data.mean, `mean ${data.units[0]}`];
  markers.push(scatter(data, contrast, new Plot(plots, "Volcano plot", caption, 550, 340), effects, heights, choose, contrast.clouds?.[0]));
  markers.push(scatter(data, contrast, new Plot(plots, "MA plot", "", 550, 340), means, effects, choose, contrast.clouds?.[1]));

  const interval = (i) => {
    if (high[i] === Infinity) return `over ${number(low[i])}`;
    return low[i] === -Infinity ? `under ${number(high[i])}` : Number.isNaN(low[i]) ? "" : `${number(low[i])} to ${number(high[i])}`;
  };
  const numeric = (title, values) => ({ title, key: (i) => values[i], text: (i) => number(values[i]) });
  const names = [{ title: "Id", text: (i) => data.ids[i] }, ...(data.genes ? [{ title: "Gene", text: (i) => data.genes[i] }] : [])];
  const bounds = (title) => (signed ? [{ title, key: (i) => (low[i] === -Infinity ? high[i] : low[i]), text: interval }] : []);
  const notes = contrast.notes.some(Boolean) ? [{ title: "Note", text: contrast.note }] : [];
  const filters = { "All features": () => true, Significant: contrast.called };
  const sided = {
    "Significantly up": (i) => contrast.called(i) && contrast.rises(i),
    "Significantly down": (i) => contrast.called(i) && !contrast.rises(i),
    "Significant, twofold or more": (i) => contrast.called(i) && (Math.abs(effect[i]) >= 1 || low[i] >= 1 || high[i] <= -1),
  };
  if (data.units[1] === "difference") delete sided["Significant, twofold or more"];

  function table(parent, rows, columns, choose) {
    const made = new FeatureTable(parent, data, rows, columns, { ...filters, ...(signed ? sided : {}) }, choose);
    markers.push((i) => made.mark(i));
  }

  // The moderated test has neither of these, and an F test no shrunken effect.
  const optional = (title, values) => (values.some(Number.isFinite) ? [numeric(title, values)] : []);
  const sizes = [numeric(signed ? "Effect" : "Largest effect", effect), ...bounds("95% interval"), ...optional("Shrunk", contrast.shrunk)];
  const beside = grid("beside"), all = [...names, ...sizes, numeric("p", p), numeric("q", q), ...optional("Local FDR", contrast.localFdr), ...notes];
  table(beside.appendChild(element("div", { className: "all" })), contrast.ranked, all, choose);
  const values = new Plot(beside, "Values", "", 320, 320, { bottom: data.samples.levels.length > 4 ? 90 : 40 });
  values.figure.className = "values";
  markers.push(showValues(data, contrast, values));
  const reveal = (i) => (choose(i), values.figure.scrollIntoView({ block: "nearest" }));

  const lower = grid(), alone = contrast.ranked.filter(contrast.alone);
  showHeatMap(data, contrast, lower, reveal);
  const rest = lower.appendChild(element("div", { className: "alone" }));
  showHistogram(contrast, rest);
  if (alone.length) {
    rest.append(element("h3", {}, "Seen in one group only"));
    table(rest, alone, [names.at(-1), ...notes, ...bounds("Effect"), numeric("q", q)], reveal);
  }
  choose(contrast.ranked[0]);
}
