// The one true map: of the report, the comparison and the editor.

import { make, whole } from "./dom.js";
import { LABEL_FONT, placeLabels } from "./labels.js";
import { beside, courses, unpack } from "./lanes.js";

const INK = "#1c2530";
const GREY = "#9aa6b4";
const REACH = 11; // pixels from a stop, at which a click means it
const FEW_STOPS = 100;
const ROOM = 3000; // square pixels for each stop, from which all are shown

/** @param {Stop} stop */
export const placeOf = (stop) => L.latLng(stop.lat, stop.lon);

/**
 * For all bands, the one with the most passengers.
 * @param {Line[]} lines
 * @param {number} band
 */
export function bandOfLoads(lines, band) {
  if (band >= 0 || !lines.length) return Math.max(band, 0);
  const totals = lines[0].bands.map((_, at) =>
    lines
      .flatMap(({ bands }) => (bands[at] ? [1e-6, ...bands[at].loads.flat()] : []))
      .reduce((sum, load) => sum + load, 0),
  );
  return totals.indexOf(Math.max(...totals));
}

/** @type {(background: Background, taken: number) => string} */
export const loadColour = (background, taken) =>
  background.loadClasses.find(([limit]) => taken < limit)?.[1] ?? INK;

export class TownMap {
  /**
   * @param {HTMLElement} element
   * @param {Background} background
   * @param {(hit: Hit) => void} onPick
   */
  constructor(element, background, onPick) {
    this.background = background;
    this.map = L.map(element, { zoomSnap: 0.25, maxZoom: 19, scrollWheelZoom: false });
    this.map.attributionControl.setPrefix(false);
    this.lines = L.layerGroup().addTo(this.map);
    this.stops = L.layerGroup().addTo(this.map);
    this.tip = L.tooltip({ direction: "top", offset: [0, -6] });
    /** @type {Scene | null} */
    this.scene = null;
    /** @type {{stop: Stop, point: L.Point}[]} */
    this.shown = [];
    /** @type {{line?: Line, text?: string}} What the pointer is over. */
    this.over = {};
    this.picksHiddenStops = false;
    this.addFurniture();
    this.map.on("zoomend", () => this.drawLines());
    this.map.on("moveend", () => this.drawStops());
    // The wheel scrolls the page, until the map is in use.
    this.map.on("focus click", () => this.map.scrollWheelZoom.enable());
    this.map.on("mousemove", (event) => this.describe(event));
    this.map.on("mouseout movestart", () => this.tip.remove());
    this.map.on("click", (event) =>
      onPick({ at: event.latlng, stop: this.stopAt(event.containerPoint), line: this.over.line }),
    );
    new ResizeObserver(() => this.map.invalidateSize()).observe(element);
  }

  addFurniture() {
    const { streets, isSchematic } = this.background;
    const fit = make("button", { class: "leaflet-bar fit", title: "Show all lines" }, "Fit");
    L.DomEvent.disableClickPropagation(fit);
    fit.onclick = () => this.fit();
    Object.assign(new L.Control({ position: "topleft" }), { onAdd: () => fit }).addTo(this.map);
    if (!isSchematic) L.control.scale({ imperial: false }).addTo(this.map);
    if (!streets) return;
    this.map.createPane("streets").style.zIndex = "300";
    const style = { renderer: L.canvas({ pane: "streets" }), interactive: false, opacity: 1 };
    L.polyline(streets.minor.map(unpack), { ...style, color: "#e9e5da", weight: 1.2 }).addTo(
      this.map,
    );
    L.polyline(streets.main.map(unpack), { ...style, color: "#e4dcc6", weight: 3 }).addTo(this.map);
    this.map.attributionControl.addAttribution(make("span", {}, streets.credit).innerHTML);
  }

  /** @param {Scene} scene */
  show(scene) {
    const isFirst = !this.scene;
    this.scene = scene;
    if (isFirst) this.fitCentre();
    this.drawLines();
    this.drawStops();
  }

  /** @param {Stop[]} [stops] Those of all lines, unless given. */
  fit(stops) {
    if (!this.scene) return;
    const served = this.scene.plan.stops.filter((stop) => stop.weight);
    const places = (stops ?? (served.length ? served : this.scene.plan.stops)).map(placeOf);
    this.map.invalidateSize();
    this.map.fitBounds(L.latLngBounds(places), { padding: [34, 28], maxZoom: 16, animate: false });
  }

  /** Without the few stops far out, which would leave the town a blot. */
  fitCentre() {
    const served = (this.scene?.plan.stops ?? []).filter((stop) => stop.weight);
    if (served.length < FEW_STOPS) return this.fit();
    /** @param {(stop: Stop) => number} value Stops count by their weight. */
    const median = (value) => {
      let rest = served.reduce((sum, stop) => sum + stop.weight, 0) / 2;
      const sorted = [...served].sort((a, b) => value(a) - value(b));
      const middle = sorted.find((stop) => {
        rest -= stop.weight;
        return rest <= 0;
      });
      return value(middle ?? sorted[0]);
    };
    const centre = L.latLng(
      median(({ lat }) => lat),
      median(({ lon }) => lon),
    );
    /** @param {Stop} stop */
    const away = (stop) => centre.distanceTo(placeOf(stop));
    const usual = median(away);
    return this.fit(served.filter((stop) => away(stop) <= 3 * usual));
  }

  /** @param {TownMap} other It moves whenever this one does. */
  leads(other) {
    this.map.on("moveend drag", () => {
      const [centre, zoom] = [this.map.getCenter(), this.map.getZoom()];
      const apart = other.map.project(centre).distanceTo(other.map.project(other.map.getCenter()));
      if (apart > 1.5 || zoom !== other.map.getZoom()) {
        other.map.setView(centre, zoom, { animate: false });
      }
    });
  }

  /** @param {L.Point} point */
  stopAt(point) {
    const candidates = this.picksHiddenStops ? this.inView() : this.shown;
    const near = candidates.filter((each) => each.point.distanceTo(point) <= REACH);
    return near.sort((a, b) => a.point.distanceTo(point) - b.point.distanceTo(point))[0]?.stop;
  }

  /** @param {L.LeafletMouseEvent} event */
  describe(event) {
    const stop = this.stopAt(event.containerPoint);
    const mark =
      this.scene?.view === "change" && this.scene.places?.stops.find((x) => x.id === stop?.id);
    const text = stop ? stop.name + (mark ? `: ${mark.text}` : "") : this.over.text;
    if (!text) return this.tip.remove();
    this.tip.setLatLng(stop ? placeOf(stop) : event.latlng).setContent(make("span", {}, text));
    return this.tip.addTo(this.map);
  }

  /**
   * @param {L.Layer} layer
   * @param {{line?: Line, text?: string}} about
   */
  add(layer, about) {
    layer.on("mouseover click", () => Object.assign(this, { over: about }));
    layer.on("mouseout", () => Object.assign(this, { over: {} }));
    layer.addTo(this.lines);
  }

  drawLines() {
    if (!this.scene) return;
    const { plan, band, view, chosen, grey } = this.scene;
    this.lines.clearLayers();
    this.over = {};
    if (view === "loads") return this.drawLoads(plan, bandOfLoads(plan.lines, band));
    if (view === "change") this.drawAreas(plan);
    const running = plan.lines.filter((line) => band < 0 || line.bands[band]);
    const width = this.lineWidth(plan) + Number(chosen.length > 0);
    /** @param {Line} line */
    const standsOut = (line) =>
      chosen.length ? chosen.includes(line.key) : view !== "change" && !grey?.includes(line.key);
    const [faint, bold] = [false, true].map((x) => running.filter((line) => standsOut(line) === x));
    const ways = [...courses(this.map, plan, faint, 0), ...courses(this.map, plan, bold, width)];
    for (const [at, line] of [...faint, ...bold].entries()) {
      const [color, weight] = at < faint.length ? [GREY, Math.min(width, 2)] : [line.colour, width];
      const className = chosen.includes(line.key) ? "line chosen" : "line";
      const path = L.polyline(ways[at], { color, weight, className });
      this.add(path, { line, text: `${line.name}: ${line.title}, ${line.headway}` });
      path.getElement()?.setAttribute("data-key", line.key);
    }
    for (const leg of plan.legs.filter((each) => each.isEstimate)) {
      const style = { color: INK, weight: 2, dashArray: "2 6", className: "estimate" };
      this.add(L.polyline(unpack(leg.shape), style), { text: "An estimate: no street is known" });
    }
  }

  /** @param {Plan} plan Wider as the usual leg grows on the screen. */
  lineWidth(plan) {
    const lengths = plan.legs.map(({ shape }) => {
      const way = unpack(shape);
      return this.map.project(way[0]).distanceTo(this.map.project(way[way.length - 1]));
    });
    const usual = lengths.sort((a, b) => a - b)[lengths.length >> 1] ?? 0;
    return Math.min(5, Math.max(1.7, 0.55 * Math.sqrt(usual)));
  }

  /**
   * @param {Plan} plan
   * @param {number} band
   */
  drawLoads(plan, band) {
    const totals = plan.legs.map(() => ({ loads: [0, 0], seats: 0 }));
    for (const line of plan.lines) {
      const running = line.bands[band];
      line.legs.forEach((leg, at) => {
        const back = Number(plan.legs[leg].start !== line.stops[at]);
        totals[leg].seats += running?.seats ?? 0;
        running?.loads.forEach((loads, way) => {
          totals[leg].loads[way ^ back] += loads[at];
        });
      });
    }
    const most = Math.max(1e-9, ...totals.flatMap(({ loads }) => loads));
    const widest = 5 + 3 * this.lineWidth(plan);
    totals.forEach(({ loads, seats }, at) => {
      if (!seats) return;
      const load = Math.max(...loads);
      const weight = 1.5 + (widest * load) / most;
      const way = beside(this.map, unpack(plan.legs[at].shape), plan.isDirected ? weight / 2 : 0);
      const style = { color: loadColour(this.background, load / seats), weight, className: "flow" };
      const text = `${whole(load)} passengers${seats < 1e9 ? `, ${whole(seats)} seats` : ""}`;
      this.add(L.polyline(way, style), { text });
    });
  }

  /** @param {Plan} plan */
  drawAreas(plan) {
    const places = this.scene?.places;
    const stops = new Map(plan.stops.map((stop) => [stop.id, stop]));
    for (const { id, colour, text } of places?.areas ?? []) {
      const style = {
        color: "#fff",
        weight: 1,
        fillColor: colour,
        fillOpacity: 0.7,
        className: "area",
      };
      /** @param {L.LatLng} at */
      const disc = (at) => L.circleMarker(at, { ...style, radius: 13 });
      const [shape, stop] = [this.background.zones[id], stops.get(id)];
      if (places?.hasZones && shape) {
        this.add(L.geoJSON(shape, { style, pointToLayer: (_, at) => disc(at) }), { text });
      } else if (!places?.hasZones && stop) this.add(disc(placeOf(stop)), { text });
    }
  }

  inView() {
    const frame = L.bounds([0, 0], this.map.getSize());
    return (this.scene?.plan.stops ?? [])
      .map((stop) => ({ stop, point: this.map.latLngToContainerPoint(placeOf(stop)) }))
      .filter(({ point }) => frame.contains(point));
  }

  drawStops() {
    if (!this.scene) return;
    const { plan, view, chosen, rings, places } = this.scene;
    const own = plan.lines.filter((line) => chosen.includes(line.key));
    const calls = new Set(own.flatMap((line) => line.stops.map((at) => plan.stops[at])));
    const ends = new Set(own.flatMap(({ stops, farEnd }) => [stops[0], stops.at(farEnd || -1)]));
    const fills = new Map(view === "change" ? places?.stops.map((x) => [x.id, x.colour]) : []);
    const [inView, size] = [this.inView(), this.map.getSize()];
    const hasRoom = inView.length * ROOM * (own.length ? 2 : 1) < size.x * size.y;
    /** @param {Stop} stop */
    const rank = (stop) =>
      1e9 * Number(!!rings?.has(stop.id) && (rings?.size ?? 0) < 5) +
      1e8 * Number(calls.has(stop) && ends.has(plan.stops.indexOf(stop))) +
      1e7 * Number(calls.has(stop)) +
      stop.weight;
    const dots = inView.filter(
      ({ stop }) => hasRoom || calls.has(stop) || rings?.has(stop.id) || fills.has(stop.id),
    );
    const wanted = (own.length && !hasRoom ? dots : inView)
      .map((each) => ({ ...each, rank: rank(each.stop) }))
      .sort((a, b) => b.rank - a.rank);
    const most = (size.x * size.y) / (hasRoom ? 7000 : 22000);
    const labels = placeLabels(
      wanted,
      dots.map((x) => x.point),
      size,
      most,
    );
    const dotted = new Set(dots.map(({ stop }) => stop));
    this.shown = [...dots, ...labels.filter(({ stop }) => !dotted.has(stop))];
    this.stops.clearLayers();
    for (const { stop } of this.shown) {
      const [ring, fill] = [rings?.get(stop.id), fills.get(stop.id)];
      const dot = L.circleMarker(placeOf(stop), {
        radius: ring ? 5.5 : hasRoom ? 4 : 2.8,
        color: ring ?? (stop.weight && (!own.length || calls.has(stop)) ? INK : "#9aa4af"),
        weight: ring ? 3 : fill ? 0.6 : 1.2,
        fillColor: fill ?? "#fff",
        fillOpacity: 1,
        interactive: false,
        className: ring ? "stop ringed" : "stop",
      }).addTo(this.stops);
      dot.getElement()?.setAttribute("data-id", stop.id);
    }
    for (const { stop, point, box } of labels) {
      const html = make("span", { "data-id": stop.id }, stop.name);
      html.style.font = LABEL_FONT;
      const iconAnchor = point.subtract(box.getTopLeft());
      const icon = L.divIcon({ html, className: "name", iconSize: box.getSize(), iconAnchor });
      L.marker(placeOf(stop), { icon, interactive: false, keyboard: false }).addTo(this.stops);
    }
  }
}
