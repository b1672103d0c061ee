// Unpacks what _large_data.py has packed. A contrast's excerpt looks like the data of a small report.

const HEAT_MAP_ROWS = 40;

function withExcerpts(data, next) {
  const { contrasts, drawn, grid } = data, total = sum(contrasts.map(({ size }) => size)), words = (grid[0] * grid[1]) / 16;
  const means = next(data.size), upper = next(total), lower = next(total), statistics = upTo(N_STATISTICS).map(() => next(total));
  const clouds = next(2 * words * contrasts.length);
  // A group that is not drawn whole has one more row, of its means.
  const lengths = drawn.map((group) => group.nFeatures * (group.samples.length + (group.samples.length < group.size)));
  const values = next(sum(lengths));
  let at = 0;
  drawn.forEach((group, g) => Object.assign(group, { values: values.subarray(at, (at += lengths[g])), contrasts: [] }));
  at = 0;
  for (const contrast of contrasts) {
    at = (contrast.first = at) + contrast.size;
    for (const g of contrast.groups) drawn[g].contrasts.push(contrast);
  }
  const featuresOf = ({ first, size }) => upTo(size).map((i) => upper[first + i] * 2 ** 15 + lower[first + i]);

  function valueIn(group, row, feature) {
    group.columns ??= new Map([...new Set(group.contrasts.flatMap(featuresOf))].sort((a, b) => a - b).map((x, column) => [x, column]));
    return data.decode(group.values[row * group.nFeatures + group.columns.get(feature)]);
  }

  data.excerpt = (k) => {
    const { first, size, frames } = contrasts[k], features = featuresOf(contrasts[k]), groups = contrasts[k].groups.map((g) => drawn[g]);
    const contrast = withStatistics({ ...contrasts[k] }, statistics.map((array) => array.subarray(first, first + size)));
    const places = groups.flatMap((group, g) => group.samples.map((sample, row) => ({ g, sample, row })));
    const some = (texts) => texts && features.map((i) => texts[i]);
    const excerpt = {
      size,
      units: data.units,
      ids: some(data.ids),
      genes: some(data.genes),
      descriptions: some(data.descriptions),
      name: (i) => data.name(features[i]),
      mean: Float64Array.from(features, (i) => data.decode(means[i])),
      value: (s, i) => valueIn(groups[places[s].g], places[s].row, features[i]),
      groupMean: (g, i) => (groups[g].samples.length < groups[g].size ? valueIn(groups[g], groups[g].samples.length, features[i]) : undefined),
      samples: {
        names: places.map(({ sample }) => data.samples.names[sample]),
        levels: groups.map(({ level }) => data.samples.levels[level]),
        groups: places.map(({ g }) => g),
        order: upTo(places.length),
        // Where groups have colours in the figures of the samples, they keep them.
        colour: (g) => groupColour(data.samples.levels.length <= MOST_COLOURED ? groups[g].level : g),
      },
    };
    const placed = (i) => (Number.isNaN(contrast.effect[i]) ? contrast.shrunk[i] || 0 : contrast.effect[i]);
    contrast.heatMap = upTo(Math.min(size, HEAT_MAP_ROWS)).filter((i) => !Number.isNaN(contrast.q[i])).sort((a, b) => placed(b) - placed(a));
    if (size < data.nFeatures) contrast.clouds = frames.map((frame, j) => cloudOf(frame, grid, clouds.subarray((2 * k + j) * words)));
    contrast.about = element("div", { className: "about" }, element("p", { className: "quiet left-out" }, leftOut(data, contrast, groups)));
    return [excerpt, contrast];
  };
  return data;
}

// The corners of the cells that have a feature.
function cloudOf([left, right, bottom, top], [columns, rows], bits) {
  const x = (column) => left + ((right - left) * column) / columns, y = (row) => bottom + ((top - bottom) * row) / rows;
  const filled = upTo(columns * rows).filter((cell) => (bits[cell >> 4] >> (cell & 15)) & 1);
  const cells = filled.map((cell) => [cell % columns, Math.floor(cell / columns)]).map(([c, r]) => [x(c), y(r), x(c + 1), y(r + 1)]);
  return { x: [left, right], y: [bottom, top], cells };
}

function leftOut(data, contrast, groups) {
  const { size, calls, nCompared } = contrast, nKept = upTo(size).filter(contrast.called).length, parts = [];
  if (size < data.nFeatures) {
    const share = !calls ? "" : nKept < calls ? `, with ${counted(nKept)} of the ${counted(calls)} significant ones` : ", with all the significant ones";
    parts.push(`To stay small, this page has this contrast's best ${counted(size)} of ${counted(data.nFeatures)} features${share}.`);
    parts.push(`All are in ${byId("contrasts").dataset.results}.`);
  }
  if (groups.length < nCompared) parts.push(`Values are drawn for ${groups.length} of ${counted(nCompared)} groups, among them those in which the best features stand out most.`);
  const cut = groups.filter((group) => group.samples.length < group.size);
  const shares = cut.map(({ samples, size, level }) => `${samples.length} of the ${counted(size)} samples of ${data.samples.levels[level]}`);
  if (cut.length) parts.push(`Values are drawn for ${shares.join(", ")}; the lines are the means of all.`);
  return parts.join(" ");
}
