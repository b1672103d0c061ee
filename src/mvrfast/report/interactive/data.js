"use strict";
// Unpacks what _report_data.py has packed.

const MISSING = -32768, INFINITE = 32767, N_STATISTICS = 16;

async function unpack(base64) {
  const text = atob(base64), packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = 4 + new DataView(bytes.buffer).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(4, at)));
  const n = (data.size = data.ids.length), nSamples = data.samples.names.length;

  function next(length) {
    const values = new Int16Array(length);
    for (let i = 0; i < length; i++) values[i] = bytes[at + i] | (bytes[at + length + i] << 8);
    at += 2 * length;
    return values;
  }

  data.name = (i) => data.genes?.[i].split(";")[0] || data.ids[i];
  data.decode = (x) => (x === MISSING ? NaN : data.low + data.step * x);
  if (data.drawn) return withExcerpts(data, next);
  const values = next(n * nSamples);
  data.value = (sample, i) => data.decode(values[sample * n + i]);
  data.excerpt = (k) => [data, data.contrasts[k]];
  data.mean = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    let total = 0, count = 0;
    for (let s = 0; s < nSamples; s++) {
      if (values[s * n + i] !== MISSING) (total += values[s * n + i]), count++;
    }
    data.mean[i] = data.low + (data.step * total) / count;
  }
  for (const contrast of data.contrasts) withStatistics(contrast, upTo(N_STATISTICS).map(() => next(n)));
  return data;
}

function withStatistics(contrast, arrays) {
  ["effect", "low", "high", "p", "q", "shrunk", "localFdr"].forEach((name, k) => lazily(contrast, name, arrays[2 * k], arrays[2 * k + 1]));
  const flags = arrays.at(-1);
  contrast.score = arrays.at(-2);
  contrast.called = (i) => (flags[i] & 1) > 0;
  contrast.alone = (i) => (flags[i] & 2) > 0;
  contrast.note = (i) => contrast.notes[flags[i] >> 2];
  contrast.rises = (i) => contrast.effect[i] > 0 || contrast.high[i] === Infinity;
  return contrast;
}

function lazily(contrast, name, digits, powers) {
  let values;
  const decode = (x, i) => (x === MISSING ? NaN : Math.abs(x) === INFINITE ? x * Infinity : x * 10 ** powers[i]);
  Object.defineProperty(contrast, name, { get: () => (values ??= Float64Array.from(digits, decode)) });
}

const upTo = (n) => Array.from({ length: n }, (_, i) => i);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const average = (values) => sum(values) / values.length;
const counted = (n) => n.toLocaleString("en");
const shorten = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);

function number(x) {
  if (x === null || Number.isNaN(x)) return "";
  const size = Math.abs(x), rounded = Number(x.toPrecision(3));
  return (size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded)).replace("-", size < 1e-3 && x > 0 ? "-" : "−");
}

// Children that are strings become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
