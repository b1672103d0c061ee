// The figures of the samples.

function showSamples(data, parent) {
  const samples = data.samples, grid = element("div", { className: "grid thirds" });
  parent.append(key(samples.levels.slice(0, 30).map((level, k) => [level, groupColour(k)])), grid);
  const longest = Math.max(...samples.names.map((name) => tail(name).length));
  const plot = (title, caption, margins = {}) => new Plot(grid, title, caption, 360, 270, { bottom: 14 + 6.6 * longest, ...margins });
  const colour = (s) => groupColour(samples.groups[s]);
  const described = (s) => `${samples.names[s]} (${samples.levels[samples.groups[s]]})`;

  function bySample(chart, describe) {
    chart.slots(samples.order.map((s) => samples.names[s]));
    chart.interact(chart.slotAt, (k) => `${described(samples.order[k])}\n${describe(samples.order[k])}`);
  }

  function bars(chart, values, label, describe) {
    chart.yAxis([0, extent([0, ...values])[1]], label);
    bySample(chart, describe);
    samples.order.forEach((s, k) => chart.box(chart.x(k - 0.4), chart.y(values[s]), 0.8 * chart.slot, chart.y(0) - chart.y(values[s]), colour(s)));
  }

  function boxes(chart, [low, first, median, third, high]) {
    chart.yAxis(extent(samples.quantiles.flat(2)), data.units[0]);
    bySample(chart, (s) => `median ${number(median[s])}`);
    samples.order.forEach((s, k) => {
      chart.line(chart.x(k), chart.y(low[s]), chart.x(k), chart.y(high[s]));
      chart.box(chart.x(k - 0.4), chart.y(third[s]), 0.8 * chart.slot, chart.y(first[s]) - chart.y(third[s]), colour(s));
      chart.line(chart.x(k - 0.4), chart.y(median[s]), chart.x(k + 0.4), chart.y(median[s]));
    });
  }

  showComponents(samples, plot("Principal components", "Replicates should lie together.", { bottom: 40 }), described);
  showCorrelations(samples, plot("Correlations", "", { left: 14 + 6.6 * longest }));
  const gaps = plot("Missing values", "A sample with far more than the rest may be faulty.");
  const percent = samples.missing.map((share) => 100 * share);
  if (percent.some(Boolean)) bars(gaps, percent, "% of features", (s) => `${number(percent[s])}% missing`);
  else gaps.nothing("No value is missing.");
  boxes(plot("Before normalization", "Quartiles, with whiskers from 5% to 95%."), samples.quantiles[0]);
  boxes(plot("After normalization", "These are the values that were compared."), samples.quantiles[1]);
  const noise = plot("Noise", "A clearly noisier sample counts less.");
  bars(noise, samples.noise, "sd over the typical sample's", (s) => `noise ${number(samples.noise[s])}, weight ${number(samples.weight[s])}`);
  noise.line(noise.left, noise.y(1), noise.right, noise.y(1), INK, [3, 3]);
}

function showComponents(samples, plot, described) {
  const [first, second] = [0, 1].map((k) => samples.components.map((point) => point[k]));
  const label = (k) => `PC${k + 1} (${Math.round(100 * samples.explained[k])}%)`;
  plot.xAxis(extent(first, 0.12), label(0));
  plot.yAxis(extent(second, 0.12), label(1));
  const xs = first.map(plot.x), ys = second.map(plot.y), all = upTo(xs.length);
  for (const s of all) plot.dot(xs[s], ys[s], 4.5, groupColour(samples.groups[s]));
  const named = [...all.filter((s) => samples.doubtful[s]), ...all.filter((s) => !samples.doubtful[s] && all.length <= 16)];
  plot.label(named.map((s) => [tail(samples.names[s]), xs[s], ys[s]]), 16);
  plot.interact((x, y) => nearest(xs, ys, x, y), described);
}

function showCorrelations(samples, plot) {
  const names = samples.correlated.map((s) => samples.names[s]), n = names.length;
  const [low, high] = extent(samples.correlation.flatMap((row, i) => row.filter((_, j) => i !== j)), 0);
  const height = (plot.bottom - plot.top) / n;
  plot.caption.textContent = `From ${number(low)} (white) to ${number(high)} (blue).`;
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

// The variances' prior follows this trend.
function showNoiseTrend(data, parent) {
  const { groups, levels } = data.samples, members = levels.map((_, k) => upTo(groups.length).filter((s) => groups[s] === k));
  const sd = Float64Array.from(data.mean, (_, i) => {
    let squares = 0, df = 0;
    for (const group of members) {
      const values = group.map((s) => data.value(s, i)).filter(Number.isFinite), mean = average(values);
      for (const x of values) squares += (x - mean) ** 2;
      df += Math.max(values.length - 1, 0);
    }
    return Math.sqrt(squares / df);
  });
  const plot = new Plot(parent, "Noise by mean", "Each feature's standard deviation within groups, after normalization.", 550, 300);
  plot.xAxis(extent(data.mean), `mean ${data.units[0]}`);
  plot.yAxis([0, extent(sd)[1]], "standard deviation");
  const xs = data.mean.map(plot.x), ys = sd.map(plot.y);
  xs.forEach((x, i) => plot.box(x - 1, ys[i] - 1, 2, 2, GREY));
  plot.interact((x, y) => nearest(xs, ys, x, y), data.name);
}
