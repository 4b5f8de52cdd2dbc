// One point's statistic over time. The browser keeps the planes, so a click shows the past too.
import { context, decibels } from "./view.js";

const KEPT = 300;

export class Trace {
  constructor(canvas) {
    this.canvas = canvas;
    this.clear();
  }

  clear() {
    this.history = [];
  }

  add({ serial, frame, width, height, margin }) {
    if (this.history.at(-1)?.serial === serial) return;
    this.history = [...this.history.slice(1 - KEPT), { serial, frame, width, height, margin }];
  }

  // Returns the latest value in words.
  draw([x, y]) {
    const values = this.history.map(({ width, height, margin }) => {
      const row = Math.floor((y * margin.height) / height);
      const byte = margin.data[row * margin.width + Math.floor((x * margin.width) / width)];
      return byte ? decibels(byte) : null;
    });
    this.plot(values);
    const latest = values.at(-1);
    if (latest === null) return "Nothing was tested here in this frame.";
    return `${Math.abs(latest).toFixed(1)} dB ${latest > 0 ? "above" : "below"} the threshold`;
  }

  plot(values) {
    const pen = context(this.canvas), style = getComputedStyle(this.canvas);
    const use = (name) => (pen.strokeStyle = pen.fillStyle = style.getPropertyValue(name));
    const left = 46, right = this.canvas.clientWidth - 4, bottom = this.canvas.clientHeight - 22;
    const high = 10 * Math.ceil(Math.max(10, ...values) / 10);
    const low = 10 * Math.floor(Math.min(-20, ...values) / 10);
    const yOf = (value) => 8 + ((high - value) / (high - low)) * (bottom - 8);
    const xOf = (index) => right - ((values.length - 1 - index) * (right - left)) / (values.length - 1 || 1);

    pen.textAlign = "right";
    for (let level = low; level <= high; level += 10) {
      use(level ? "--line" : "--change");
      pen.fillRect(left, yOf(level) - 0.5, right - left, level ? 1 : 1.5);
      use("--soft");
      pen.fillText(`${level} dB`, left - 6, yOf(level) + 4);
    }
    pen.fillText(this.history.at(-1).frame, right, bottom + 17);
    pen.textAlign = "left";
    pen.fillText(`frame ${this.history[0].frame}`, left, bottom + 17);
    use("--change");
    pen.fillText("threshold", left + 4, yOf(0) - 5);

    use("--accent");
    pen.lineWidth = 2;
    pen.lineCap = "round";
    pen.beginPath();
    values.forEach((value, index) => {
      if (value === null) return;
      if (values[index - 1] == null) pen.moveTo(xOf(index) - 0.1, yOf(value));
      pen.lineTo(xOf(index), yOf(value));
    });
    pen.stroke();
    if (values.at(-1) !== null) pen.fillRect(right - 3, yOf(values.at(-1)) - 3, 6, 6);
  }
}
