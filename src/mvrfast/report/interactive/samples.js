// The figures of the samples.

// Beyond these, groups are not told apart by colour, and samples get no bars or names.
const MOST_COLOURED = 24, MOST_BARS = 300;

// Gives the key, and each group's colour. Among many groups, only far larger ones stand out, as controls do.
function groupKey({ levels, groups }) {
  if (levels.length <= MOST_COLOURED) return [levels.map((level, k) => [level, groupColour(k)]), groupColour];
  const sizes = levels.map(() => 0);
  for (const k of groups) sizes[k]++;
  const bySize = upTo(levels.length).sort((a, b) => sizes[b] - sizes[a]), typical = sizes[bySize[levels.length >> 1]];
  const large = bySize.slice(0, 3).filter((k) => sizes[k] >= 2 * typical);
  const colour = (k) => (large.includes(k) ? groupColour(1 + large.indexOf(k)) : BLUE);
  const rest = `${counted(levels.length - large.length)} ${large.length ? "other " : ""}groups`;
  return [[...large.map((k) => [levels[k], colour(k)]), [rest, BLUE]], colour];
}

function showSamples(data, parent) {
  const samples = data.samples, grid = element("div", { className: "grid thirds" }), [entries, colourOf] = groupKey(samples);
  const many = samples.names.length > MOST_BARS;
  parent.append(key(entries), grid);
  const longest = samples.names.reduce((most, name) => Math.max(most, tail(name).length), 0), room = 14 + 6.6 * longest;
  const plot = (title, caption, margins = {}) => new Plot(grid, title, caption, 360, 270, { bottom: many ? 26 : room, ...margins });
  const colour = (s) => colourOf(samples.groups[s]);
  const described = (s) => `${samples.names[s]} (${samples.levels[samples.groups[s]]})`;

  function bySample(chart, heights, describe) {
    const { order } = samples, say = (k) => `${described(order[k])}\n${describe(order[k])}`;
    if (!many) return chart.slots(order.map((s) => samples.names[s])), chart.interact(chart.slotAt, say);
    chart.slots(order.map(() => ""));
    chart.text(`${counted(order.length)} samples, by group`, (chart.left + chart.right) / 2, chart.bottom + 14);
    const xs = order.map((_, k) => chart.x(k)), ys = order.map((s) => chart.y(heights[s]));
    chart.interact((x, y) => nearest(xs, ys, x, y), say);
  }

  function bars(chart, values, label, describe) {
    chart.yAxis([0, extent([0, ...values])[1]], label);
    bySample(chart, values, describe);
    samples.order.forEach((s, k) => {
      if (many) chart.dot(chart.x(k), chart.y(values[s]), 1.2, colour(s));
      else chart.box(chart.x(k - 0.4), chart.y(values[s]), 0.8 * chart.slot, chart.y(0) - chart.y(values[s]), colour(s));
    });
  }

  function boxes(chart, [low, first, median, third, high]) {
    chart.yAxis(extent(samples.quantiles.flat(2)), data.units[0]);
    bySample(chart, median, (s) => `median ${number(median[s])}`);
    if (many) {
      for (const values of [low, high, first, third, median]) {
        const shade = (s) => (values === median ? colour(s) : values === low || values === high ? PALE : GREY);
        samples.order.forEach((s, k) => values[s] === null || chart.box(chart.x(k) - 0.7, chart.y(values[s]) - 0.7, 1.4, 1.4, shade(s)));
      }
      return;
    }
    samples.order.forEach((s, k) => {
      chart.line(chart.x(k), chart.y(low[s]), chart.x(k), chart.y(high[s]));
      chart.box(chart.x(k - 0.4), chart.y(third[s]), 0.8 * chart.slot, chart.y(first[s]) - chart.y(third[s]), colour(s));
      chart.line(chart.x(k - 0.4), chart.y(median[s]), chart.x(k + 0.4), chart.y(median[s]));
    });
  }

  showComponents(samples, plot("Principal components", "Replicates should lie together.", { bottom: 40 }), described, colour);
  showCorrelations(samples, plot("Correlations", "", { left: room, bottom: room }));
  const gaps = plot("Missing values", "A sample with far more than the rest may be faulty.");
  const percent = samples.missing.map((share) => 100 * share);
  if (percent.some(Boolean)) bars(gaps, percent, "% of features", (s) => `${number(percent[s])}% missing`);
  else gaps.nothing("No value is missing.");
  boxes(plot("Before normalization", many ? "Medians in colour, quartiles in grey, and 5% and 95% pale." : "Quartiles, with whiskers from 5% to 95%."), samples.quantiles[0]);
  boxes(plot("After normalization", "These are the values that were compared."), samples.quantiles[1]);
  const noise = plot("Noise", "A clearly noisier sample counts less.");
  bars(noise, samples.noise, "sd over the typical sample's", (s) => `noise ${number(samples.noise[s])}, weight ${number(samples.weight[s])}`);
  noise.line(noise.left, noise.y(1), noise.right, noise.y(1), INK, [3, 3]);
}

function showComponents(samples, plot, described, colour) {
  const [first, second] = [0, 1].map((k) => samples.components.map((point) => point[k]));
  const label = (k) => `PC${k + 1} (${Math.round(100 * samples.explained[k])}%)`;
  plot.xAxis(extent(first, 0.12), label(0));
  plot.yAxis(extent(second, 0.12), label(1));
  const xs = first.map(plot.x), ys = second.map(plot.y), all = upTo(xs.length);
  const many = all.length > MOST_BARS, counts = {};
  for (const s of all) counts[colour(s)] = (counts[colour(s)] ?? 0) + 1;
  // In a crowd, a rare colour goes on top, and no common one covers the others.
  const layer = (s) => (counts[colour(s)] < all.length / 10) + ((s * 0.618034) % 1);
  for (const s of many ? [...all].sort((a, b) => layer(a) - layer(b)) : all) plot.dot(xs[s], ys[s], many ? 1.6 : 4.5, colour(s));
  const named = [...all.filter((s) => samples.doubtful[s]), ...all.filter((s) => !samples.doubtful[s] && all.length <= 16)];
  plot.label(named.map((s) => [tail(samples.names[s]), xs[s], ys[s]]), 16);
  plot.interact((x, y) => nearest(xs, ys, x, y), described);
}

function showCorrelations(samples, plot) {
  const names = samples.correlated.map((s) => samples.names[s]), n = names.length;
  const [low, high] = extent(samples.correlation.flatMap((row, i) => row.filter((_, j) => i !== j)), 0);
  const height = (plot.bottom - plot.top) / n;
  plot.caption.textContent = `From ${number(low)} (white) to ${number(high)} (blue).`;
  if (n < samples.names.length) plot.caption.append(` These are ${n} of the ${counted(samples.names.length)} samples.`);
  plot.slots(names);
  samples.correlation.forEach((row, i) => {
    if (i % Math.ceil(12 / height) === 0) plot.text(tail(names[i]), plot.left - 4, plot.top + (i + 0.5) * height, "right");
    row.forEach((r, j) => {
      const colour = i === j || r === null ? PALE : tint(BLUE, (r - low) / (high - low));
      plot.box(plot.x(j - 0.5), plot.top + i * height, plot.slot + 0.3, height + 0.3, colour);
    });
  });
  plot.interact(
    (x, y) => (plot.slotAt(x) < 0 || y < plot.top || y >= plot.bottom ? -1 : Math.floor((y - plot.top) / height) * n + plot.slotAt(x)),
    (at) => `${names[Math.floor(at / n)]} and ${names[at % n]}: ${samples.correlation[Math.floor(at / n)][at % n] ?? "unknown"}`,
  );
}

function sdWithinGroups(data) {
  const { groups, levels } = data.samples, members = levels.map((_, k) => upTo(groups.length).filter((s) => groups[s] === k));
  return Float64Array.from(data.mean, (_, i) => {
    let squares = 0, df = 0;
    for (const group of members) {
      const values = group.map((s) => data.value(s, i)).filter(Number.isFinite), mean = average(values);
      for (const x of values) squares += (x - mean) ** 2;
      df += Math.max(values.length - 1, 0);
    }
    return Math.sqrt(squares / df);
  });
}

// The variances' prior follows this trend.
function showNoiseTrend(data, parent) {
  const [mean, sd] = data.trend?.map((values) => values.map((x) => x ?? NaN)) ?? [data.mean, sdWithinGroups(data)];
  const plot = new Plot(parent, "Noise by mean", "Each feature's standard deviation within groups, after normalization.", 550, 300);
  plot.xAxis(extent(mean), `mean ${data.units[0]}`);
  plot.yAxis([0, extent(sd)[1]], "standard deviation");
  const xs = mean.map(plot.x), ys = sd.map(plot.y);
  xs.forEach((x, i) => plot.box(x - 1, ys[i] - 1, 2, 2, GREY));
  if (mean.length < data.nFeatures) plot.caption.append(` These are ${counted(mean.length)} of the ${counted(data.nFeatures)} features.`);
  if (!data.trend) plot.interact((x, y) => nearest(xs, ys, x, y), data.name);
}
