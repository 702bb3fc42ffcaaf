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
  // The plots take the width that they will have on paper, whatever that of the window.
  const fit = (isPrinting) => {
    document.body.classList.toggle("printing", isPrinting);
    for (const plot of document.querySelectorAll(".js-plotly-plot")) {
      Plotly.relayout(plot, { width: isPrinting ? plot.clientWidth : null });
    }
  };
  addEventListener("beforeprint", () => {
    unfold();
    // Unfolded, the lesser findings would come before the strips of the serious ones.
    if (folded) document.getElementById("ecg")?.after(folded.parentElement);
    fit(true);
  });
  addEventListener("afterprint", () => fit(false));
  // A plot that was drawn while folded away has not known its width.
  folded?.addEventListener("toggle", () => dispatchEvent(new Event("resize")));
  Promise.all(drawn).then(() => (document.body.dataset.drawn = figures.length));
}
