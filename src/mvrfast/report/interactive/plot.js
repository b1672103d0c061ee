// Axes on a canvas, with tips on hover.

// Okabe and Ito's colours, which stay apart under colour blindness.
const BLUE = "#0072b2", RED = "#d55e00", GREY = "#a6adb7", INK = "#1c2430", PALE = "#d5dbe3", CLOUD = "#e4e8ee";
const PALETTE = [BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", RED, "#f0e442", "#8c8c8c"];
const groupColour = (k) => PALETTE[k % PALETTE.length];

// Drawn at a fixed size and scaled by the page, so that it needs no redrawing in print.
class Plot {
  constructor(parent, title, caption, width, height, margins = {}) {
    this.canvas = element("canvas", { width: 2 * width, height: 2 * height });
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", title);
    this.heading = element("h3", {}, title);
    this.caption = element("figcaption", {}, caption);
    parent.append((this.figure = element("figure", {}, this.heading, this.canvas, this.caption)));
    Object.assign(this, { width, height, left: 52, top: 10, ...margins });
    this.right = width - (margins.right ?? 10);
    this.bottom = height - (margins.bottom ?? 40);
    this.pen = this.canvas.getContext("2d");
    this.pen.scale(2, 2);
    this.pen.font = "12px system-ui, sans-serif";
  }

  clear() {
    this.pen.clearRect(0, 0, this.width, this.height);
  }

  text(text, x, y, align = "center", angle = 0, colour = INK) {
    const pen = this.pen;
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
    pen.fillText(text, 0, 0);
    pen.restore();
  }

  line(x0, y0, x1, y1, colour = INK, dashes = []) {
    const pen = this.pen;
    pen.strokeStyle = colour;
    pen.setLineDash(dashes);
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
    pen.setLineDash([]);
  }

  box(x, y, width, height, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  dot(x, y, radius, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  nothing(reason) {
    this.text(reason, this.width / 2, this.height / 2, "center", 0, "#566172");
  }

  xAxis([low, high], label) {
    this.x = (value) => this.left + ((value - low) / (high - low)) * (this.right - this.left);
    this.line(this.left, this.bottom, this.right, this.bottom);
    for (const tick of ticks(low, high)) {
      this.line(this.x(tick), this.bottom, this.x(tick), this.bottom + 4);
      this.text(tickLabel(tick), this.x(tick), this.bottom + 13);
    }
    this.text(label, (this.left + this.right) / 2, this.bottom + 31);
  }

  yAxis([low, high], label) {
    this.y = (value) => this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top);
    this.line(this.left, this.top, this.left, this.bottom);
    for (const tick of ticks(low, high)) {
      this.line(this.left - 4, this.y(tick), this.left, this.y(tick));
      this.text(tickLabel(tick), this.left - 6, this.y(tick), "right");
    }
    this.text(label, 8, (this.top + this.bottom) / 2, "center", -Math.PI / 2);
  }

  // One slot for each name. Where they are too narrow, only some are named.
  slots(names, upright = true) {
    this.slot = (this.right - this.left) / names.length;
    this.x = (k) => this.left + (k + 0.5) * this.slot;
    this.slotAt = (x) => (x >= this.left && x < this.right ? Math.floor((x - this.left) / this.slot) : -1);
    for (let k = 0; k < names.length; k += Math.ceil(12 / this.slot)) {
      if (upright) this.text(tail(names[k]), this.x(k), this.bottom + 5, "right", -Math.PI / 2);
      else this.text(shorten(names[k], Math.max(4, this.slot / 7)), this.x(k), this.bottom + 12);
    }
  }

  // Writes up to `most` names beside their points, wherever there is room.
  label(points, most) {
    const taken = [];
    for (const [name, x, y] of points) {
      if (taken.length >= most) break;
      const width = this.pen.measureText(name).width;
      const places = [[x + 6, y - 7], [x - 6 - width, y - 7], [x + 6, y + 7], [x - 6 - width, y + 7]];
      const free = places.find(
        ([a, b]) =>
          a > this.left && a + width < this.width && b > 5 && b < this.bottom - 5 &&
          taken.every(([c, d, other]) => Math.abs(b - d) > 12 || a > c + other + 3 || c > a + width + 3),
      );
      if (!free) continue;
      taken.push([...free, width]);
      this.pen.save();
      Object.assign(this.pen, { strokeStyle: "#fffc", lineWidth: 3, lineJoin: "round", textBaseline: "middle" });
      this.pen.strokeText(name, ...free);
      this.pen.restore();
      this.text(name, ...free, "left");
    }
  }

  // `find` gives what lies at a place, or -1.
  interact(find, describe, choose) {
    const tip = document.getElementById("tip");
    const at = (event) => {
      const frame = this.canvas.getBoundingClientRect(), zoom = this.width / frame.width;
      return find((event.clientX - frame.left) * zoom, (event.clientY - frame.top) * zoom);
    };
    this.canvas.onmousemove = (event) => {
      const found = at(event);
      tip.hidden = found < 0;
      this.canvas.style.cursor = found >= 0 && choose ? "pointer" : "";
      if (found < 0) return;
      tip.textContent = describe(found);
      tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
      tip.style.top = Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4) + "px";
    };
    this.canvas.onmouseleave = () => (tip.hidden = true);
    if (choose) this.canvas.onclick = (event) => at(event) >= 0 && choose(at(event));
  }
}

// Samples' names differ most at their ends.
const tail = (name) => (name.length > 12 ? "…" + name.slice(-11) : name);
const tickLabel = (x) => (Math.abs(x) >= 1e5 || (x && Math.abs(x) < 1e-3) ? number(x) : String(Number(x.toPrecision(6))).replace("-", "−"));

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= 6) ?? 10);
  const first = Math.ceil(low / step);
  return upTo(Math.min(Math.floor(high / step) - first + 1, 12) || 0).map((k) => (first + k) * step);
}

function extent(values, margin = 0.05) {
  let low = Infinity, high = -Infinity;
  for (const x of values) {
    if (Number.isFinite(x)) (low = Math.min(low, x)), (high = Math.max(high, x));
  }
  if (!(high > low)) return low > high ? [0, 1] : [low - 1, low + 1];
  return [low - margin * (high - low), high + margin * (high - low)];
}

function nearest(xs, ys, x, y) {
  let found = -1, least = 64;
  for (let i = 0; i < xs.length; i++) {
    const distance = (xs[i] - x) ** 2 + (ys[i] - y) ** 2;
    if (distance < least) (least = distance), (found = i);
  }
  return found;
}

// From white toward a colour.
function tint(colour, share) {
  const mixed = [1, 3, 5].map((at) => 255 + Math.min(share, 1) * (parseInt(colour.slice(at, at + 2), 16) - 255));
  return `rgb(${mixed})`;
}

function key(entries) {
  const items = entries.map(([name, colour]) => element("span", {}, element("i", { style: `background: ${colour}` }), name));
  return element("p", { className: "key" }, ...items.flatMap((item) => [item, " "]));
}
