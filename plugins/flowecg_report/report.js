"use strict";
{
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  };
  const drawn = figures.map((figure, index) =>
    Plotly.newPlot(`plot-${index}`, figure.data, figure.layout, config),
  );
  const folded = document.querySelector("details.printed");
  const unfold = () => folded?.setAttribute("open", "");
  document.querySelector('a[href="#every-finding"]')?.addEventListener("click", unfold);
  addEventListener("beforeprint", unfold);
  // A plot that was drawn while folded away has not known its width.
  folded?.addEventListener("toggle", () => dispatchEvent(new Event("resize")));
  Promise.all(drawn).then(() => (document.body.dataset.drawn = figures.length));
}
