// Small helpers. Text from a bag only ever becomes a text node, never markup.
"use strict";

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const STYLE = DATA.style;

// Control characters are spelt out, as in the terminal.
const printable = (text) => text.replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, (character) => {
  const code = character.codePointAt(0);
  return code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
});

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.map((child) => (typeof child === "string" ? printable(child) : child)));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS(byId("above").namespaceURI, tag), attributes, children);

const swatch = (colour) => html("i", { style: `background:${colour}` });
const words = (name) => name.replaceAll("_", " ");
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function tableRow(cells, tag = "td") {
  return html("tr", {}, ...cells.map((cell) => (cell instanceof Node ? cell : html(tag, {}, cell))));
}

// Round values between low and high, about `count` of them.
function ticks(low, high, count) {
  const rough = Math.max(high - low, 1e-9) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high && values.length < 50; i++) {
    values.push(Number((i * step).toPrecision(12)));
  }
  return values;
}

// The index of the sorted value that is nearest to `target`.
function nearest(values, target) {
  let low = 0;
  let high = values.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= target) low = middle;
    else high = middle;
  }
  return target - values[low] <= values[high] - target ? low : high;
}

// A motion's row at time t: linear between rows, constant beyond the ends.
function rowAt(rows, t) {
  const next = rows.findIndex((row) => row[0] > t);
  if (next <= 0) return rows.at(next);
  const [a, b] = [rows[next - 1], rows[next]];
  return a.map((value, i) => value + ((b[i] - value) * (t - a[0])) / (b[0] - a[0]));
}
