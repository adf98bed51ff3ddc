// SPDX-License-Identifier: GPL-3.0-or-later
// The page's text, and its conversation with the receiver. Users' text only becomes text nodes.

const POLL_MS = 1000;
const PATIENCE_MS = 5000;
const STALLED_S = 3;
const MOST_LISTED_GAPS = 200;
const MOST_LARGE_CARDS = 8;
const STRIP_CELLS = 240;
const CONDITIONS = {
  good: ["good", "✔ LOCKED"],
  weak: ["warn", "▲ WEAK"],
  empty: ["warn", "▲ NO DATA"],
  losing: ["bad", "✖ LOSING DATA"],
  lost: ["bad", "✖ LOCK LOST"],
  searching: ["bad", "✖ NO SIGNAL"],
  failed: ["bad", "✖ FAILED"],
  unwritten: ["bad", "✖ NOT WRITTEN"],
  silent: ["idle", "○ SILENT"],
  complete: ["good", "✔ NO LOSS"],
  doubtful: ["warn", "▲ ERRORS LIKELY"],
  ended: ["warn", "▲ SIGNAL ENDED"],
  damaged: ["bad", "✖ DATA LOST"],
  nothing: ["bad", "✖ NO DATA"],
};

const byId = (id) => document.getElementById(id);
const saved = JSON.parse(byId("saved").textContent);
let state = saved && completed(null, saved);
let chosenName = null;
/** "minute", "whole", or the start and the end of a zoom. Null until the user chooses. */
let view = null;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function facts(list) {
  return list.map(([name, value, className = ""]) =>
    element("div", className, element("dt", "", name), element("dd", "", value)),
  );
}

const severityOf = (link) => CONDITIONS[link.condition][0];
const isTrouble = (link) => severityOf(link) === "bad";

/** The link that the user chose, or else the one that most needs a look. */
function chosenLink() {
  const worst = ["bad", "warn", "good", "idle"].flatMap((severity) =>
    state.links.filter((link) => severityOf(link) === severity),
  );
  return state.links.find((link) => link.name === chosenName) ?? worst[0];
}

const currentView = () => view ?? (state.summary ? "whole" : "minute");

/** A frame that the source's end cuts off is a gap beyond the last sample. */
function endOfFlight() {
  const ends_s = state.links.map((link) => extreme(link.gaps.rows, "end_s", Math.max) ?? 0);
  return Math.max(state.signal_s, ...ends_s) || 1;
}

function currentSpan() {
  const end_s = endOfFlight();
  const spans = { whole: [0, end_s], minute: [Math.max(end_s - 60, 0), end_s] };
  return Array.isArray(view) ? view : spans[currentView()];
}

/** The whole flight as a bar: thin while locked, tall at each gap, and absent without a lock. */
function strip(link, ink) {
  const canvas = Object.assign(element("canvas", ""), { width: STRIP_CELLS, height: 7 });
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: ink });
  const span = [0, state.signal_s || 1];
  const gaps = inCells(link.gaps.rows, span, STRIP_CELLS);
  inCells(link.history.rows, span, STRIP_CELLS).forEach((rows, x) => {
    if (gaps[x].length) pen.fillRect(x, 0, 1, 7);
    else if (rows.some((row) => row.least_ebn0_db !== null)) pen.fillRect(x, 3, 1, 1);
  });
  canvas.setAttribute("aria-hidden", "true");
  return canvas;
}

function measuresOf(link) {
  const mean = (name) => (state.summary ? `Mean ${name}` : name[0].toUpperCase() + name.slice(1));
  return facts([
    [mean("Eb/N0"), decibelText(link.ebn0_db)],
    [mean("margin"), decibelText(link.margin_db, "+")],
    ["Gaps", countText(link.gap_count)],
    [mean("offset"), rateText(link.cfo_hz, "Hz")],
    [mean("bit rate"), rateText(link.bit_rate, "bit/s")],
    link.frames_ok + link.frames_lost
      ? ["Frames lost", countText(link.frames_lost)]
      : ["Time lost", lengthText(link.gap_s)],
    ...(link.frames_damaged ? [["Frames damaged", countText(link.frames_damaged)]] : []),
  ]);
}

function fillCard(card, link, isChosen) {
  const [severity, words] = CONDITIONS[link.condition];
  const place = state.centre_hz
    ? `${Number(((state.centre_hz + link.offset_hz) / 1e6).toFixed(4))} MHz`
    : link.offset_hz && `at ${rateText(link.offset_hz, "Hz", 6)}`;
  const isGone = link.is_gone || link.condition === "lost";
  const what = [
    link.profile !== link.name && link.profile,
    place,
    isGone && `last heard at ${clockText(link.heard_s, 1)}`,
    link.condition === "doubtful" && `${lengthText(link.under_threshold_s)} under its threshold`,
    link.error,
  ];
  card.className = `card ${severity}`;
  card.setAttribute("aria-pressed", isChosen);
  card.replaceChildren(
    element("div", "name", link.name),
    element("div", "condition", words),
    element("div", "what", what.filter(Boolean).join(" · ")),
    element("dl", "", ...measuresOf(link)),
    strip(link, { bad: "#fff", warn: "#000" }[severity] ?? colour("faint")),
  );
}

function showCards(chosen) {
  const cards = byId("links");
  // Many links get small cards, which fit one screen. The chosen one's measures then stand apart.
  const isMany = cards.classList.toggle("many", state.links.length > MOST_LARGE_CARDS);
  byId("measures").replaceChildren(...(isMany ? measuresOf(chosen) : []));
  // The buttons outlast an update, so that they keep the keyboard's focus.
  if (cards.children.length !== state.links.length) {
    cards.replaceChildren(...state.links.map(() => element("button", "")));
  }
  state.links.forEach((link, index) => {
    fillCard(cards.children[index], link, link === chosen);
    cards.children[index].onclick = () => {
      chosenName = link.name;
      show();
    };
  });
}

function showTotals() {
  const margin = state.real_time_margin;
  byId("source").textContent = state.name;
  byId("totals").replaceChildren(
    ...facts([
      ["Signal time", clockText(state.signal_s, state.signal_s < 10 ? 2 : 0)],
      ...(state.time ? [["UTC", state.time.slice(0, 19).replace("T", " ")]] : []),
      [
        "Real-time margin",
        margin ? `${Number(margin.toPrecision(margin < 100 ? 2 : 3))}× per core` : NOTHING,
      ],
      [
        "Overflows",
        (state.overflows ? "▲ " : "") + countText(state.overflows),
        state.overflows ? "warn" : "",
      ],
    ]),
  );
  const troubled = state.links.filter(isTrouble).length;
  document.title = `${troubled ? `✖ ${troubled} · ` : ""}${state.name} · AeroCPM`;
}

function showGaps(link, span) {
  const gaps = within(link.gaps.rows, span).sort((a, b) => b.start_s - a.start_s);
  const count = sum(gaps, "count");
  const cut =
    gaps.length > MOST_LISTED_GAPS ? " These are the latest; zoom the history for others." : "";
  byId("gap-count").textContent = count
    ? `${countText(count)} in this span, ${lengthText(sum(gaps, "lost_s"))} in all.${cut}`
    : "None in this span.";
  const row = (tag, cells) => element("tr", "", ...cells.map((text) => element(tag, "", text)));
  const rows = gaps
    .slice(0, MOST_LISTED_GAPS)
    .map((gap) =>
      row("td", [
        clockText(gap.start_s, 3),
        lengthText(gap.lost_s),
        link.gaps.causes[gap.cause] +
          (gap.count > 1 ? `, ${gap.count} gaps until ${clockText(gap.end_s, 3)}` : ""),
        ...(state.time ? [timeOfDayText(gap.utc_ms)] : []),
      ]),
    );
  if (state.summary) rows.reverse();
  const head = row("th", ["Start", "Length", "Cause", ...(state.time ? ["UTC"] : [])]);
  byId("gaps").replaceChildren(...(count ? [head, ...rows] : []));
}

function showList(id, lines) {
  byId(id).replaceChildren(...lines.map((text) => element("li", "", text)));
}

function showInterferers({ interferers }) {
  const lines = interferers.map(({ text, active, antenna }) => {
    const where = interferers.some((each) => each.antenna) ? `antenna ${antenna + 1}: ` : "";
    return where + text + (state.summary ? "" : active ? " (now)" : " (earlier)");
  });
  showList("interferers", lines.length ? lines : ["none found"]);
}

function showRun(severity, text, isStale = false) {
  if (byId("run").textContent !== text)
    Object.assign(byId("run"), { className: severity, textContent: text });
  document.body.classList.toggle("stale", isStale);
  if (isStale) document.title = `${text} · AeroCPM`;
}

async function show() {
  if (!state) return;
  const link = chosenLink();
  const span = currentSpan();
  showTotals();
  showCards(link);
  showGaps(link, span);
  showInterferers(link);
  showList("summary", state.summary ?? []);
  byId("ending").hidden = !state.summary;
  for (const each of document.querySelectorAll(".chosen")) each.textContent = link.name;
  for (const id of ["minute", "whole"]) byId(id).setAttribute("aria-pressed", currentView() === id);
  byId("span").textContent = [
    ...(state.links.length > 1 ? ["Choose a link above."] : []),
    ...(IS_TOUCHED ? [] : ["Drag across the history to zoom."]),
  ].join(" ");
  if (!window.Plotly || document.hidden) return;
  await Promise.all([
    drawBand(state, link, span, isTrouble),
    drawHistory(link, span),
    drawDisplays(link.displays),
  ]);
  byId("history").removeAllListeners("plotly_relayout");
  byId("history").on("plotly_relayout", (change) => {
    const [from_s, to_s] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (to_s - Math.max(from_s, 0) > 1e-5) choose([Math.max(from_s, 0), to_s]);
  });
  document.body.dataset.drawn = state.revision;
}

function choose(span) {
  view = span;
  show();
}

/** Returns what has changed, or null if the receiver does not answer. */
async function fetchState() {
  const query = state ? `?run=${state.run}&since=${state.revision}` : "";
  // A first answer can hold hours of history, so only the wait for its start is short.
  const giveUp = new AbortController();
  let timer = setTimeout(() => giveUp.abort(), PATIENCE_MS);
  try {
    const answer = await fetch("state.json" + query, { signal: giveUp.signal });
    clearTimeout(timer);
    timer = setTimeout(() => giveUp.abort(), 6 * PATIENCE_MS);
    return await answer.json();
  } catch {
    return null;
  } finally {
    clearTimeout(timer);
  }
}

async function follow() {
  const news = await fetchState();
  setTimeout(follow, POLL_MS);
  if (news) {
    if (news.run !== state?.run && Array.isArray(view)) view = null;
    state = completed(state, news);
    if (!isDragging) show();
  }
  if (state?.summary) {
    showRun("warn", "■ The receiver has stopped: its run has ended. Waiting for the next.");
  } else if (!news) {
    showRun("bad", "✖ The receiver has stopped, or cannot be reached. Reconnecting…", true);
  } else if (state.waiting_s > STALLED_S) {
    const causes = "the source has stopped, or an output is blocked";
    showRun("warn", `▲ No samples for ${Math.floor(state.waiting_s)} s: ${causes}`, true);
  } else {
    showRun("good", "● Live");
  }
}

/** Drawing a chart afresh would end a zoom that is being dragged. */
let isDragging = false;
byId("history").addEventListener("pointerdown", () => (isDragging = !IS_TOUCHED));
for (const kind of ["pointerup", "pointercancel"])
  addEventListener(kind, () => (isDragging = false));
for (const id of ["minute", "whole"]) byId(id).onclick = () => choose(id);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", show);
document.addEventListener("visibilitychange", show);
addEventListener("resize", show);

if (saved) showRun("", "Flight report");
else follow();
show();
while (!(await loadPlotly())) await new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
show();
