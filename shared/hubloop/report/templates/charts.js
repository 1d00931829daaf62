// Draws a chart, or draws it anew. Its figure is the JSON that follows its element.
function drawChart(element) {
  const figure = JSON.parse(element.nextElementSibling.textContent);
  if (element.clientWidth < 480) {
    // On a phone the legend takes a line for each name.
    const names = figure.data.filter((trace) => trace.showlegend !== false).length;
    figure.layout.height += 20 * Math.min(names, 12) - 60 * (figure.layout.height >= 360);
    figure.layout.legend.maxheight = 250;
  }
  // A finger must scroll the page, not zoom the chart.
  if (matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false;
  if (figure.layout.meta?.least_width) {
    element.style.minWidth = `${figure.layout.meta.least_width}px`;
    element.parentElement.style.overflowX = "auto";
  }
  element.style.height = `${figure.layout.height}px`;
  // A zoom and hidden curves outlast new data.
  figure.layout.uirevision = true;
  Plotly.react(element, figure.data, figure.layout, { responsive: true, displayModeBar: false });
}

document.querySelectorAll(".chart").forEach((element) => drawChart(element));
