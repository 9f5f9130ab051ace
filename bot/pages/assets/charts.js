// Draws each chart from the JSON beside it, in the page's own colours.
"use strict";

function house() {
  const style = getComputedStyle(document.body);
  const [muted, rule, card, ink] = ["--muted", "--rule", "--card", "--ink"].map((name) =>
    style.getPropertyValue(name).trim(),
  );
  const axis = { automargin: true, gridcolor: rule, zerolinecolor: rule, linecolor: rule };
  return {
    font: { family: style.fontFamily, size: 12, color: muted },
    colorway: ["#2f6fb3", "#cf6a32", "#2e8b6f", "#8b63b0", "#b8962e", "#8a94a0"],
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { l: 8, r: 8, t: 28, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: card, bordercolor: rule, font: { color: ink } },
    // On a phone, a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { ...axis, showgrid: false, showline: true },
    yaxis: {
      ...axis,
      zerolinewidth: 2,
      exponentformat: "none",
      separatethousands: true,
      title: { standoff: 10, font: { size: 12 } },
    },
  };
}

function draw(chart) {
  const views = JSON.parse(chart.querySelector("script").textContent);
  const view = views[chart.querySelector("select")?.value ?? 0];
  const layout = { ...view.layout, template: { layout: house() }, uirevision: view.name };
  const options = { displayModeBar: false, responsive: true };
  Plotly.react(chart.querySelector(".plot"), view.data, layout, options);
}

function drawAll() {
  document.querySelectorAll(".chart:not(.empty)").forEach(draw);
}

document.addEventListener("change", (event) => draw(event.target.closest(".chart")));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
drawAll();
