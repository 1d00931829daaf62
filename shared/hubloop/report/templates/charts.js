// Each chart's figure is the JSON that follows its element.
for (const element of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(element.nextElementSibling.textContent);
  if (element.clientWidth < 600) {
    // On a phone the legend takes a line for each name, and a finger must scroll the page, not zoom the chart.
    const names = figure.data.filter((trace) => trace.showlegend !== false).length;
    figure.layout.height += 20 * Math.min(names, 12) - 60 * (figure.layout.height >= 360);
    figure.layout.legend.maxheight = 250;
    figure.layout.dragmode = false;
  }
  if (figure.layout.meta?.least_width) {
    element.style.minWidth = `${figure.layout.meta.least_width}px`;
    element.parentElement.style.overflowX = "auto";
  }
  element.style.height = `${figure.layout.height}px`;
  Plotly.newPlot(element, figure.data, figure.layout, { responsive: true, displayModeBar: false });
}
