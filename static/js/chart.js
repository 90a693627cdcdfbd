"use strict";

const traffic = JSON.parse(document.getElementById("traffic-data").textContent);
const colours = { delivered: "#1d5fd1", unconfirmed: "#b4c6e4", failed: "#d9534f" };

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
new Chart(document.getElementById("traffic"), {
  type: "bar",
  data: {
    labels: traffic.labels,
    datasets: traffic.series.map(({ group, label, data }) => ({
      label, data, backgroundColor: colours[group], borderRadius: 3, maxBarThickness: 22,
    })),
  },
  options: {
    locale: document.documentElement.lang,
    animation: false,
    maintainAspectRatio: false,
    interaction: { mode: "index", intersect: false },
    plugins: { legend: { position: "bottom", labels: { usePointStyle: true, boxHeight: 8 } } },
    scales: {
      x: { stacked: true, grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 16 } },
      y: { stacked: true, ticks: { precision: 0, maxTicksLimit: 6 }, grid: { color: "#eef1f5" }, border: { display: false } },
    },
  },
});
