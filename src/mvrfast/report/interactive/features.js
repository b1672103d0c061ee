// The figures of one contrast. Those that show features give a function that marks a chosen one.

const N_LABELS = 10;

function describe(data, contrast, i) {
  const names = [...new Set([data.name(i), data.ids[i]])].join("  ");
  const effect = Number.isNaN(contrast.effect[i]) ? contrast.note(i) : `${data.units[1]} ${number(contrast.effect[i])}`;
  const q = Number.isNaN(contrast.q[i]) ? "" : `, q = ${number(contrast.q[i])}`;
  const shrunk = Number.isNaN(contrast.shrunk[i]) ? "" : ` (shrunk: ${number(contrast.shrunk[i])})`;
  return [names, data.descriptions?.[i], effect + shrunk + q].filter(Boolean).join("\n");
}

function scatter(data, contrast, plot, [across, xLabel], [up, yLabel], choose, cloud) {
  plot.xAxis(extent(cloud ? [...across, ...cloud.x] : across), xLabel);
  plot.yAxis(extent(cloud ? [...up, ...cloud.y] : up), yLabel);
  for (const [x0, y0, x1, y1] of cloud?.cells ?? []) plot.box(plot.x(x0), plot.y(y1), plot.x(x1) - plot.x(x0) + 0.5, plot.y(y0) - plot.y(y1) + 0.5, CLOUD);
  const xs = across.map(plot.x), ys = up.map(plot.y), radius = data.size > 20000 ? 1.2 : data.size > 3000 ? 1.6 : 2.2;
  const drawn = contrast.ranked.filter((i) => Number.isFinite(xs[i] + ys[i])), called = drawn.filter(contrast.called);
  const triangle = (i, colour) => {
    const { pen } = plot, r = radius + 1.6;
    pen.fillStyle = colour;
    pen.beginPath();
    for (const [dx, dy] of [[0, -r], [r, 0.8 * r], [-r, 0.8 * r]]) pen.lineTo(xs[i] + dx, ys[i] + dy);
    pen.fill();
  };
  plot.pen.globalAlpha = 0.7;
  for (const i of drawn) {
    if (contrast.called(i)) continue;
    // Squares are several times faster, and this small they look the same.
    if (Number.isNaN(contrast.effect[i])) triangle(i, GREY);
    else if (data.size > 20000) plot.box(xs[i] - 1, ys[i] - 1, 2, 2, GREY);
    else plot.dot(xs[i], ys[i], radius, GREY);
  }
  for (const i of called) {
    const colour = contrast.signed && !contrast.rises(i) ? BLUE : RED;
    if (Number.isNaN(contrast.effect[i])) triangle(i, colour);
    else plot.dot(xs[i], ys[i], radius + 0.5, colour);
  }
  plot.pen.globalAlpha = 1;
  plot.label(called.slice(0, 5 * N_LABELS).map((i) => [shorten(data.name(i), 14), xs[i], ys[i]]), N_LABELS);
  plot.interact((x, y) => nearest(xs, ys, x, y), (i) => describe(data, contrast, i), choose);
  const picture = element("canvas", { width: plot.canvas.width, height: plot.canvas.height });
  picture.getContext("2d").drawImage(plot.canvas, 0, 0);
  return (i) => {
    plot.clear();
    plot.pen.drawImage(picture, 0, 0, plot.width, plot.height);
    plot.pen.strokeStyle = INK;
    plot.pen.beginPath();
    plot.pen.arc(xs[i], ys[i], 5.5, 0, 2 * Math.PI);
    plot.pen.stroke();
  };
}

function showValues(data, contrast, plot) {
  const { levels, groups, names, colour = groupColour } = data.samples;
  return (i) => {
    const values = names.map((_, s) => data.value(s, i)), xs = [];
    plot.clear();
    plot.heading.textContent = shorten(data.name(i), 40);
    plot.caption.textContent = describe(data, contrast, i).split("\n").slice(1).join("; ");
    plot.yAxis(extent(values, 0.12), data.units[0]);
    plot.slots(levels, levels.length > 4);
    plot.line(plot.left, plot.bottom, plot.right, plot.bottom);
    levels.forEach((_, k) => {
      const members = upTo(names.length).filter((s) => groups[s] === k), seen = members.filter((s) => !Number.isNaN(values[s]));
      const mean = plot.y(data.groupMean?.(k, i) ?? average(seen.map((s) => values[s])));
      plot.line(plot.x(k - 0.3), mean, plot.x(k + 0.3), mean);
      seen.forEach((s, j) => plot.dot((xs[s] = plot.x(k + 0.45 * ((j + 0.5) / seen.length - 0.5))), plot.y(values[s]), names.length > 40 && data.groupMean ? 2.2 : 4, colour(k)));
      if (levels.length <= 4) plot.text(`${seen.length} of ${members.length}`, plot.x(k), plot.bottom + 27, "center", 0, "#566172");
    });
    plot.interact((x, y) => nearest(xs, values.map(plot.y), x, y), (s) => `${names[s]}: ${values[s].toFixed(2)}`);
  };
}

function showHeatMap(data, contrast, parent, choose) {
  const { order, names, groups, colour: ofGroup = groupColour } = data.samples, rows = contrast.heatMap, height = 12.5;
  const below = 14 + 6.6 * Math.max(...names.map((name) => tail(name).length));
  const caption = "Each feature from 2 standard deviations below its mean (blue) to 2 above (orange); grey is missing. " + (contrast.about ? "Rows are in the order of their effects." : "Rows are clustered.");
  const plot = new Plot(parent, `The best ${rows.length} features`, caption, 550, 14 + height * rows.length + below, { left: 110, top: 14, bottom: below });
  plot.slots(order.map((s) => names[s]));
  order.forEach((s, k) => plot.box(plot.x(k - 0.5), 2, plot.slot + 0.3, 8, ofGroup(groups[s])));
  rows.forEach((i, row) => {
    const given = order.map((s) => data.value(s, i)), mean = average(given.filter(Number.isFinite));
    const values = given.map((x) => x - mean), y = plot.top + row * height;
    const sd = Math.sqrt(average(values.filter(Number.isFinite).map((x) => x * x))) || 1;
    plot.text(shorten(data.name(i), 14), plot.left - 4, y + height / 2, "right");
    values.forEach((x, k) => {
      const colour = Number.isNaN(x) ? GREY : tint(x > 0 ? RED : BLUE, Math.abs(x) / sd / 2);
      plot.box(plot.x(k - 0.5), y, plot.slot + 0.3, height + 0.3, colour);
    });
  });
  plot.interact((_, y) => rows[Math.floor((y - plot.top) / height)] ?? -1, (i) => describe(data, contrast, i), choose);
}

function showHistogram(contrast, parent) {
  const caption = "It should be flat but for a peak near 0. A hump or a slope elsewhere points to batches, pairs or faulty samples.";
  const plot = new Plot(parent, "p-values", caption, 550, 260), counts = contrast.histogram;
  plot.xAxis([0, 1], "p");
  plot.yAxis([0, 1.05 * Math.max(1, ...counts)], "features");
  counts.forEach((n, k) => plot.box(plot.x(k / 20) + 1, plot.y(n), plot.x(0.05) - plot.x(0) - 1, plot.y(0) - plot.y(n), BLUE));
  plot.line(plot.left, plot.y(average(counts)), plot.right, plot.y(average(counts)), INK, [4, 4]);
  plot.text("if nothing changed", plot.right, plot.y(average(counts)) - 9, "right");
}
