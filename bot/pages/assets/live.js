// Keeps the page current, without losing the reader's place, choices or zoom.
"use strict";

const REFRESH_MS = 2000;
const PATIENCE_MS = 120000;
let shown = null;

function carryOver(chart, fresh) {
  const twin = [...fresh.querySelectorAll(".chart")].find(
    (other) => other.dataset.title === chart.dataset.title,
  );
  const plot = chart.querySelector(".plot");
  if (!twin?.querySelector(".plot")) return Plotly.purge(plot);
  twin.querySelector(".plot").replaceWith(plot);
  const chosen = chart.querySelector("select")?.selectedOptions[0].text;
  for (const option of twin.querySelectorAll("option")) {
    if (option.text === chosen) option.selected = true;
  }
}

function show(text) {
  const fresh = document.adoptNode(
    new DOMParser().parseFromString(text, "text/html").querySelector("main"),
  );
  const top = scrollY;
  const lefts = [...document.querySelectorAll(".scroll")].map((table) => table.scrollLeft);
  document.querySelectorAll(".chart:not(.empty)").forEach((chart) => carryOver(chart, fresh));
  document.querySelector("main").replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((table, n) => (table.scrollLeft = lefts[n] ?? 0));
  drawAll();
  scrollTo(0, top);
  shown = text;
}

function ownAddress() {
  return location.origin + location.pathname; // fetch refuses one that holds a password
}

async function refresh() {
  const status = document.getElementById("connection");
  try {
    const reply = await fetch(ownAddress(), { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const text = await reply.text();
    if (text !== shown && !document.querySelector("select:hover:focus")) show(text);
    status.textContent = `Updated ${new Date().toISOString().slice(11, 19)}`;
    status.className = "";
  } catch {
    status.textContent = "Not connected: these figures may be old";
    status.className = "lost";
  }
}

async function keepCurrent() {
  if (!document.hidden) await refresh();
  setTimeout(keepCurrent, REFRESH_MS);
}

setTimeout(keepCurrent, REFRESH_MS);
