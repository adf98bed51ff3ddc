// SPDX-License-Identifier: GPL-3.0-or-later
// The browser's copy of the flight, and its numbers as text.

/** Applies a table's changes to the earlier copy of its rows, as objects. */
function patched(earlier, change) {
  const rows = earlier?.rows ?? [];
  rows.length = change.first;
  for (const values of change.rows) {
    rows.push(Object.fromEntries(change.columns.map((name, index) => [name, values[index]])));
  }
  return { ...change, rows };
}

/** Completes a state from the server with what has not changed since the earlier one. */
function completed(earlier, state) {
  const known = earlier?.run === state.run ? earlier : null;
  state.waterfall = patched(known?.waterfall, state.waterfall);
  for (const row of state.waterfall.rows.slice(state.waterfall.first)) {
    row.levels = Uint8Array.from(atob(row.levels), (byte) => byte.charCodeAt(0));
  }
  state.links.forEach((link, index) => {
    const before = known?.links[index];
    link.history = patched(before?.history, link.history);
    link.gaps = patched(before?.gaps, link.gaps);
    link.displays ??= before?.displays ?? {};
  });
  return state;
}

function within(rows, [from_s, to_s]) {
  return rows.filter((row) => row.end_s >= from_s && row.start_s <= to_s);
}

/** Sorts the rows into equal cells of a span. A row goes into each cell that it touches. */
function inCells(rows, span, count) {
  const cells = Array.from({ length: count }, () => []);
  const place = (time_s) => (count * (time_s - span[0])) / (span[1] - span[0]);
  for (const row of within(rows, span)) {
    const first = Math.min(Math.max(Math.floor(place(row.start_s)), 0), count - 1);
    const end = Math.min(Math.max(Math.ceil(place(row.end_s)), first + 1), count);
    for (let index = first; index < end; index++) cells[index].push(row);
  }
  return cells;
}

function sum(rows, key) {
  return rows.reduce((total, row) => total + row[key], 0);
}

/** The least or the most of a column by `choose`, or null if it has no value. */
function extreme(rows, key, choose) {
  const values = rows.map((row) => row[key]).filter((value) => value !== null);
  return values.length ? values.reduce((a, b) => choose(a, b)) : null;
}

const NOTHING = "–";

function prefixOf(value) {
  const prefixes = [
    [1e9, "G"],
    [1e6, "M"],
    [1e3, "k"],
  ];
  return prefixes.find(([scale]) => Math.abs(value) >= scale) ?? [1, ""];
}

function rateText(value, unit, digits = 3) {
  if (value === null) return NOTHING;
  const [scale, prefix] = prefixOf(value);
  return `${Number((Math.round(value) / scale).toPrecision(digits))} ${prefix}${unit}`;
}

function decibelText(value, sign = "") {
  return value === null ? NOTHING : `${value >= 0 ? sign : ""}${value.toFixed(1)} dB`;
}

function countText(count) {
  return count.toLocaleString("en-US");
}

function lengthText(length_s) {
  if (length_s >= 100) return `${countText(Math.round(length_s))} s`;
  const [scale, unit] = length_s >= 1 || !length_s ? [1, "s"] : [1e3, "ms"];
  return `${Number((scale * length_s).toPrecision(3))} ${unit}`;
}

/** A time from the first sample: seconds in the first minute, and then H:MM:SS. */
function clockText(time_s, decimals = 0) {
  if (time_s < 60) return `${time_s.toFixed(decimals)} s`;
  const [whole, part] = time_s.toFixed(decimals).split(".");
  const minutes = new Date(1000 * whole).toISOString().slice(13, 19);
  return `${Math.floor(whole / 3600)}${minutes}${part ? "." + part : ""}`;
}

function timeOfDayText(utc_ms) {
  return utc_ms === null ? NOTHING : new Date(utc_ms).toISOString().slice(11, 23);
}
