// SPDX-License-Identifier: GPL-3.0-or-later
// The charts, which Plotly draws. Each is thinned to about its pixels, and keeps the worst values.

const WATERFALL_LINES = 200;
const BRIEF_ROW_S = 0.1;
const POWERS = Float64Array.from({ length: 256 }, (_, level_db) => 10 ** (level_db / 10));
const HISTORY_CELLS = 400;
const RATE_CELLS = 60;
const LEAST_RATE_CELL_S = 0.1;
const LEAST_EBN0_DB = -10;
const IS_TOUCHED = matchMedia("(pointer: coarse)").matches;

async function unpackedUrl(base64) {
  const packed = await fetch("data:;base64," + base64);
  const unpacked = new Response(packed.body.pipeThrough(new DecompressionStream("gzip")));
  const type = "text/javascript;charset=utf-8";
  return URL.createObjectURL(new Blob([await unpacked.arrayBuffer()], { type }));
}

/** A report holds Plotly, and the live page gets it from the receiver. False if that fails. */
async function loadPlotly() {
  const packed = document.getElementById("plotly").textContent;
  const script = document.createElement("script");
  script.src = packed ? await unpackedUrl(packed) : "plotly.js";
  return new Promise((resolve) => {
    script.onload = script.onerror = () => {
      script.remove();
      resolve(Boolean(window.Plotly));
    };
    document.head.append(script);
  });
}

function colour(name) {
  return getComputedStyle(document.documentElement)
    .getPropertyValue("--" + name)
    .trim();
}

/** Plotly reads some HTML in its labels, so a user's name is escaped. */
function label(text) {
  const letters = [...text];
  const short = letters.length > 16 ? letters.slice(0, 15).join("") + "…" : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function axis(title, more = {}) {
  const look = { gridcolor: colour("grid"), zeroline: false, fixedrange: true, automargin: false };
  return { title: { text: title, standoff: 4 }, ...look, ...more };
}

/** An axis of signal time, whose ticks read as a clock once it passes a minute. */
function timeAxis([from_s, to_s], most, more) {
  const steps_s = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200];
  const least_s = (to_s - from_s) / most;
  const decade = 10 ** Math.floor(Math.log10(least_s));
  const round_s = [1, 2, 5, 10].map((n) => n * decade).find((step) => step >= least_s);
  const step_s = (least_s > 10 && steps_s.find((step) => step >= least_s)) || round_s;
  const tickvals = [];
  for (let n = Math.ceil(from_s / step_s); n * step_s <= to_s; n++) tickvals.push(n * step_s);
  const decimals = Math.max(Math.ceil(-Math.log10(step_s) - 1e-9), 0);
  const ticktext = tickvals.map((time_s) => clockText(time_s, decimals));
  return axis("", { range: [from_s, to_s], tickvals, ticktext, tickangle: 0, ...more });
}

function line(x, y, more = {}) {
  return {
    x,
    y,
    mode: "lines",
    line: { color: colour("trace"), width: 1.5 },
    hoverinfo: "y",
    ...more,
  };
}

function draw(id, traces, layout) {
  const common = {
    margin: { l: 62, r: 12, t: 8, b: 40 },
    font: { color: colour("faint"), family: "system-ui, sans-serif", size: 12 },
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    showlegend: false,
    separators: ".", // Plotly would group the thousands in only some ticks of an axis.
    dragmode: IS_TOUCHED ? false : "zoom", // A finger must scroll the page.
  };
  const options = { displayModeBar: false, doubleClick: false, showTips: false };
  const { clientWidth: width, clientHeight: height } = document.getElementById(id);
  return Plotly.react(id, traces, { width, height, ...common, ...layout }, options);
}

function remark(text) {
  return { text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false };
}

/** Brief rows are averaged, because a peak would raise the noise wherever the rows are dense. */
function spectraOf(rows) {
  const isBrief = (row) => row.end_s - row.start_s < BRIEF_ROW_S;
  const brief = rows.filter(isBrief);
  if (brief.length < 2) return rows.map((row) => row.levels);
  const mean = Float32Array.from(brief[0].levels, (_, bin) => {
    const power = brief.reduce((total, row) => total + POWERS[row.levels[bin]], 0);
    return 10 * Math.log10(power / brief.length);
  });
  return [mean, ...rows.filter((row) => !isBrief(row)).map((row) => row.levels)];
}

/** Plotly crops or skips cells that are smaller than a pixel, so each holds the peak of several. */
function waterfallTrace(waterfall, span, frequencies, pixels) {
  const pooled = 2 ** Math.ceil(Math.log2(Math.max(frequencies.length / Math.max(pixels, 32), 1)));
  const firsts = frequencies.map((_, bin) => bin).filter((bin) => bin % pooled === 0);
  const x = firsts.map((first) => (frequencies[first] + frequencies[first + pooled - 1]) / 2);
  const z = inCells(waterfall.rows, span, WATERFALL_LINES)
    .map(spectraOf)
    .map((spectra) =>
      firsts.map((first) => {
        let peak = -1;
        for (const levels of spectra) {
          for (let bin = first; bin < first + pooled; bin++) peak = Math.max(peak, levels[bin]);
        }
        return peak < 0 ? null : peak + waterfall.floor_db;
      }),
    );
  const levels = Int16Array.from(
    z.flat().filter((level) => level > waterfall.floor_db && level !== null),
  ).sort();
  const zmax = levels.at(-1) ?? 0;
  const zmin = Math.min(Math.max(levels[levels.length >> 4] ?? -Infinity, zmax - 70), zmax - 15);
  const dy = (span[1] - span[0]) / WATERFALL_LINES;
  const colorbar = {
    len: 0.6,
    y: 0,
    yanchor: "bottom",
    thickness: 8,
    xpad: 4,
    ypad: 0,
    outlinewidth: 0,
  };
  const look = {
    colorscale: "Viridis",
    zsmooth: "fast",
    colorbar,
    hoverinfo: "x+z",
    zhoverformat: ".0f",
  };
  return { type: "heatmap", x, y0: span[0] + dy / 2, dy, z, zmin, zmax, yaxis: "y2", ...look };
}

function drawBand(state, chosen, span, isTrouble) {
  const [scale, prefix] = state.sample_rate < 2e5 && !state.centre_hz ? [1e3, "k"] : [1e6, "M"];
  const place = (offset_hz) => ((state.centre_hz ?? 0) + offset_hz) / scale;
  const levels = state.spectrum_db;
  const x = levels.map((_, bin) => place((bin / levels.length - 0.5) * state.sample_rate));
  const marked = state.links.filter((link) => link.width_hz);
  const shapes = marked.map((link) => ({
    type: "rect",
    yref: "paper",
    y0: 0.63,
    y1: 1,
    layer: "below",
    x0: place(link.offset_hz - link.width_hz / 2),
    x1: place(link.offset_hz + link.width_hz / 2),
    fillcolor: colour(isTrouble(link) ? "unlocked" : "mark"),
    line: { width: link === chosen ? 1 : 0, color: colour("text"), dash: "dot" },
  }));
  const named = marked.filter((link) => marked.length <= 8 || link === chosen);
  named.sort((a, b) => a.offset_hz - b.offset_hz);
  const pixels = document.getElementById("spectrum").clientWidth - 135;
  const isCrowded = pixels < 100 * named.length;
  const annotations = named.map((link, index) => ({
    text: (isTrouble(link) ? "✖ " : "") + label(link.name),
    x: place(link.offset_hz),
    y: 1,
    yref: "paper",
    yanchor: "bottom",
    showarrow: false,
    yshift: isCrowded ? 14 * (index % 2) : 0,
    font: { color: colour(isTrouble(link) ? "loss" : "text") },
  }));
  const top = 10 * Math.ceil(Math.max(...levels, state.waterfall.floor_db) / 10 + 0.1);
  const bottom = Math.max(10 * Math.floor(Math.min(...levels, top - 20) / 10), top - 100);
  const edges = [-0.5, 0.5].map((side) => place(side * state.sample_rate));
  const traces = [
    line(x, levels, { hoverinfo: "x+y" }),
    waterfallTrace(state.waterfall, span, x, pixels),
  ];
  return draw("spectrum", levels.length ? traces : [], {
    margin: { l: 62, r: 12, t: isCrowded ? 34 : 20, b: 40 },
    xaxis: axis(`${state.centre_hz ? "Frequency" : "From the centre"}, ${prefix}Hz`, {
      range: edges,
      anchor: levels.length ? "y2" : "y",
      exponentformat: "none",
    }),
    yaxis: axis(state.summary ? "Mean, dBFS" : "dBFS", { domain: [0.63, 1], range: [bottom, top] }),
    yaxis2: timeAxis(span, 5, { domain: [0, 0.6], showgrid: false }),
    shapes,
    annotations: levels.length ? annotations : [remark("No samples yet")],
  });
}

/** Joins rows that are shorter than `least_s` into cells of about that length. */
function joined(rows, least_s) {
  const cells = [];
  for (const row of rows) {
    const last = cells.at(-1);
    const isShort = (first, final) => final.end_s - first.start_s < least_s;
    if (last && isShort(last[0], last.at(-1)) && isShort(row, row)) last.push(row);
    else cells.push([row]);
  }
  return cells;
}

/** Holds each cell's value back from its end, where it was measured. A lone one is a dot. */
function measurements(cells, values, scale, more) {
  const isNull = (index) => (values[index] ?? null) === null;
  const size = values.map((_, index) => (isNull(index - 1) && isNull(index + 1) ? 5 : 0));
  const marker = { size, color: more?.line?.color ?? colour("trace"), line: { width: 0 } };
  const y = values.map((value) => (value === null ? null : value / scale));
  const dots = size.some((each, index) => each && !isNull(index))
    ? { mode: "lines+markers", marker }
    : {};
  const ends_s = cells.map((rows) => rows.at(-1).end_s);
  const trace = line(ends_s, y, { ...dots, ...more });
  return { ...trace, line: { ...trace.line, shape: "vh" } };
}

/** The bit rate in equal cells of the span. A row's bytes are spread evenly over its length. */
function bitRates(rows, span) {
  if (!rows.length) return [];
  const [from_s, to_s] = [Math.max(span[0], rows[0].start_s), Math.min(span[1], rows.at(-1).end_s)];
  // Frames come in batches, so the rate over a short cell would mislead.
  const count = Math.min(Math.ceil((to_s - from_s) / LEAST_RATE_CELL_S), RATE_CELLS);
  if (!(count > 0)) return [];
  const cell_s = (to_s - from_s) / count;
  return inCells(rows, [from_s, to_s], count).map((own, index) => {
    const [start_s, end_s] = [from_s + index * cell_s, from_s + (index + 1) * cell_s];
    const shareOf = (row) =>
      row.end_s > row.start_s
        ? (Math.min(row.end_s, end_s) - Math.max(row.start_s, start_s)) / (row.end_s - row.start_s)
        : 1;
    const bytes = own.reduce((total, row) => total + row.bytes * shareOf(row), 0);
    return { start_s, end_s, rate: (8 * bytes) / cell_s };
  });
}

/** The runs of cells that are `true`, each as its start and end in seconds. */
function runsOf(flags, span) {
  const runs = [];
  const time = (index) => span[0] + (index * (span[1] - span[0])) / flags.length;
  flags.forEach((isSet, index) => {
    if (isSet && flags[index - 1]) runs.at(-1)[1] = time(index + 1);
    else if (isSet) runs.push([time(index), time(index + 1)]);
  });
  return runs;
}

/** A lane of bars for each cause of gaps, and for the time without a lock. */
function lossTraces(link, span) {
  const { rows: gaps, causes } = link.gaps;
  const lanes = [
    ["no lock", link.history.rows.filter((row) => row.unlocked_s > 0)],
    ...causes.map((cause, index) => [cause, gaps.filter((gap) => gap.cause === index)]),
  ];
  return lanes.map(([name, rows]) => {
    const runs = runsOf(
      inCells(rows, span, HISTORY_CELLS).map((cell) => cell.length > 0),
      span,
    );
    const x = runs.flatMap((run) => [...run, null]);
    const look = {
      color: colour(name === "no lock" ? "faint" : "loss"),
      width: 9,
      simplify: false,
    };
    return line(
      x,
      x.map(() => name),
      { name, yaxis: "y4", line: look },
    );
  });
}

function drawHistory(link, span) {
  const rows = within(link.history.rows, span);
  const cells = joined(rows, (span[1] - span[0]) / HISTORY_CELLS);
  const column = (key, choose, more, scale = 1) =>
    measurements(
      cells,
      cells.map((cell) => extreme(cell, key, choose)),
      scale,
      more,
    );
  const faint = { line: { color: colour("range"), width: 1.5 } };
  const needed = { line: { color: colour("loss"), width: 1.5, dash: "dash" }, hoverinfo: "skip" };
  const rates = bitRates(rows, span);
  const [scale, prefix] = prefixOf(Math.max(0, ...rates.map((cell) => cell.rate)));
  const losses = lossTraces(link, span);
  const lanes = losses.map((trace) => trace.name);
  const levels = ["least_ebn0_db", "most_ebn0_db", "needed_db"];
  const [least, most] = [Math.min, Math.max].map((choose) =>
    choose(...levels.map((key) => extreme(rows, key, choose)).filter((value) => value !== null)),
  );
  const range =
    least <= most ? [Math.max(least - 1, LEAST_EBN0_DB), Math.max(most, 0) + 1] : [0, 10];
  const need = rows.findLast((row) => row.needed_db !== null)?.needed_db;
  const note = {
    xref: "paper",
    x: 1,
    xanchor: "right",
    y: need,
    yanchor: "bottom",
    showarrow: false,
  };
  Object.assign(note, { font: { color: colour("loss") }, bgcolor: colour("panel") });
  return draw(
    "history",
    [
      column("most_ebn0_db", Math.max, faint),
      column("least_ebn0_db", Math.min),
      column("needed_db", Math.max, needed),
      column("most_cfo_hz", Math.max, { yaxis: "y2", ...faint }, 1e3),
      column("least_cfo_hz", Math.min, { yaxis: "y2" }, 1e3),
      line(
        rates.flatMap((cell) => [cell.start_s, cell.end_s]),
        rates.flatMap((cell) => [cell.rate / scale, cell.rate / scale]),
        { yaxis: "y3" },
      ),
      ...losses,
    ],
    {
      margin: { l: 84, r: 24, t: 8, b: 40 },
      xaxis: timeAxis(span, document.getElementById("history").clientWidth / 100, {
        title: { text: "Signal time", standoff: 4 },
        anchor: "y4",
        fixedrange: false,
      }),
      yaxis: axis("Eb/N0, dB", { domain: [0.64, 1], range }),
      yaxis2: axis("Offset, kHz", { domain: [0.43, 0.6], exponentformat: "none", nticks: 4 }),
      yaxis3: axis(`${prefix}bit/s`, { domain: [0.23, 0.39], rangemode: "tozero", nticks: 4 }),
      yaxis4: axis("", {
        domain: [0, 0.2],
        type: "category",
        categoryarray: lanes,
        dtick: 1,
        range: [lanes.length - 0.5, -0.5],
      }),
      annotations: need === undefined ? [] : [{ text: `needs ${decibelText(need)}`, ...note }],
    },
  );
}

function drawDisplays({ i, q, hz, gain_db }) {
  const square = {
    range: [-2, 2],
    zeroline: true,
    zerolinecolor: colour("faint"),
    constrain: "domain",
    dtick: 1,
  };
  const marker = { color: colour("trace"), size: 3.5, opacity: 0.7 };
  const [scale, prefix] = prefixOf(hz?.[0] ?? 0);
  const gains = gain_db ?? [];
  return Promise.all([
    draw(
      "constellation",
      [{ x: i ?? [], y: q ?? [], mode: "markers", marker, hoverinfo: "skip" }],
      {
        margin: { l: 40, r: 12, t: 8, b: 40 },
        xaxis: axis("I", square),
        yaxis: axis("Q", { ...square, scaleanchor: "x" }),
        annotations: i ? [] : [remark("No symbols")],
      },
    ),
    draw("channel", [line(hz?.map((each) => each / scale) ?? [], gains, { hoverinfo: "x+y" })], {
      margin: { l: 48, r: 12, t: 8, b: 40 },
      xaxis: axis(`From the carrier, ${prefix}Hz`, { visible: Boolean(hz) }),
      yaxis: axis("Gain, dB", {
        range: [Math.max(Math.min(-8, ...gains), -40) - 2, Math.max(4, ...gains) + 2],
      }),
      annotations: hz ? [] : [remark("Not measured")],
    }),
  ]);
}
