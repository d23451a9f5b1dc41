const slider = byId("period");
const showOnMap = createMap(selectCluster);
let selectedId = null;

function selectCluster(id) {
  selectedId = id;
  show();
}

function selectPeriod(index) {
  slider.value = index;
  show();
}

// Shows the chosen period and cluster. The cluster stays selected in a period where it does not exist,
// so that the user can follow it through the day.
function show() {
  const period = data.periods[slider.valueAsNumber];
  const cluster = period.groups.find((group) => group.id === selectedId);
  showPeriod(period);
  showClusters(period, cluster, selectCluster);
  showOnMap(period, cluster);
  markPeriod(slider.valueAsNumber);
}

slider.addEventListener("input", show);
byId("cluster").addEventListener("change", ({ target }) => selectCluster(target.value ? Number(target.value) : null));
document.addEventListener("keydown", ({ key }) => key === "Escape" && selectCluster(null));

drawHourlyCharts(selectPeriod);
drawSizes();
if (data.similarity.length) drawSimilarity();
const trips = data.periods.map((period) => period.trips);
selectPeriod(trips.indexOf(Math.max(...trips)));
