function figures(entries) {
  return entries.map(([label, value, id]) => html("div", {}, html("dt", {}, label), html("dd", { id }, value)));
}

function showPeriod(period) {
  byId("period-label").textContent = period.label;
  byId("period").setAttribute("aria-valuetext", period.label);
  byId("period-figures").replaceChildren(
    ...figures([
      ["Trips", format(period.trips, 0), "period-trips"],
      ["Clusters", format(period.clusters), "period-clusters"],
      ["Q, as fitted", format(period.q), "period-q"],
      ["Geographic Q", format(period.geographic_q, 0), "period-geographic-q"],
      ["Width AD", period.ad_km === null ? "–" : `${period.ad_km.toFixed(2)} km`, "period-ad"],
    ]),
  );
}

function showClusters(period, cluster, onSelect) {
  const options = period.groups.map((group) => html("option", { value: group.id }, `Cluster ${group.id}`));
  byId("cluster").replaceChildren(html("option", { value: "" }, "All clusters"), ...options);
  byId("cluster").value = cluster?.id ?? "";
  byId("details").replaceChildren(...(cluster ? clusterDetails(cluster) : [clusterList(period, onSelect)]));
  byId("details").scrollTop = 0;
}

const surplusOf = (cluster) => sum(cluster.netInflows.filter((net) => net > 0));
const shortageOf = (cluster) => -sum(cluster.netInflows.filter((net) => net < 0));

function clusterList(period, onSelect) {
  const rows = period.groups.map((group) => {
    const swatch = html("span", { class: "swatch", style: `background: ${data.colours[group.id]}` });
    // Keyboard users choose from the menu above, so these buttons are left out of the tab order.
    const button = html("button", { tabindex: -1, click: () => onSelect(group.id) }, swatch, String(group.id));
    const cells = [group.stations.length, Math.min(surplusOf(group), shortageOf(group))].map((n) => format(n, 0));
    return html("tr", {}, html("td", {}, button), [...cells, signed(sum(group.netInflows))].map((text) => numberCell(text)));
  });
  return html("table", {}, tableHead("Id", "Stations", "To move", "Balance"), html("tbody", {}, rows));
}

function clusterDetails(cluster) {
  const members = cluster.stations.map((number, place) => ({ name: stations[number].name, net: cluster.netInflows[place] }));
  members.sort((a, b) => Math.abs(b.net) - Math.abs(a.net));
  const balance = sum(cluster.netInflows);
  const verdict =
    Math.abs(balance) < 0.5
      ? "It gains as many bikes as it loses."
      : `${format(Math.abs(balance))} bike(s) must ${balance > 0 ? "go to" : "come from"} other clusters.`;
  const list = (title, kind, chosen) => {
    const rows = chosen.map((member) => html("tr", {}, html("td", {}, member.name), numberCell(signed(member.net), kind)));
    return chosen.length ? [html("h3", { class: kind }, `${title} (${chosen.length})`), html("table", { id: kind }, rows)] : [];
  };
  const totals = figures([
    ["Stations", format(members.length), "cluster-stations"],
    ["Surplus", format(surplusOf(cluster)), "cluster-surplus"],
    ["Shortage", format(shortageOf(cluster)), "cluster-shortage"],
    ["Balance", signed(balance), "cluster-balance"],
  ]);
  return [
    html("dl", { class: "figures tight" }, totals),
    html("p", {}, verdict),
    ...list("Bikes to collect", "collect", members.filter((member) => member.net > 0)),
    ...list("Bikes needed", "need", members.filter((member) => member.net < 0)),
    ...list("Balanced", "even", members.filter((member) => member.net === 0)),
  ];
}
