// Lines that share a street run side by side, a few pixels apart at any zoom.

const MOST_LANES = 4; // on one leg, beyond which they overlap

/** @type {WeakMap<Packed, L.LatLng[]>} */
const unpacked = new WeakMap();

/** @param {Packed} shape */
export function unpack(shape) {
  let points = unpacked.get(shape);
  if (!points) {
    points = [];
    for (let at = 0, lat = 0, lon = 0; at < shape.length; at += 2) {
      lat += shape[at];
      lon += shape[at + 1];
      points.push(L.latLng(lat / 1e5, lon / 1e5));
    }
    unpacked.set(shape, points);
  }
  return points;
}

/**
 * To the right of the way, by so many pixels.
 * @param {L.Map} map
 * @param {L.LatLng[]} way
 * @param {number} offset
 */
export function beside(map, way, offset) {
  const projected = way.map((each) => map.project(each));
  const points = L.LineUtil.simplify(projected, Math.max(0.5, Math.abs(offset) / 5));
  /** @type {(from?: L.Point, to?: L.Point) => L.Point | null} */
  const normal = (from, to) =>
    from && to && !from.equals(to)
      ? L.point(from.y - to.y, to.x - from.x).divideBy(from.distanceTo(to))
      : null;
  return points.flatMap((point, at) => {
    const [before, after] = [normal(points[at - 1], point), normal(point, points[at + 1])];
    const sum = (before ?? after)?.add(after ?? before ?? [0, 0]) ?? L.point(0, 0);
    const square = sum.x ** 2 + sum.y ** 2;
    const steps =
      before && after && square < 1.5 ? [before, after] : [sum.multiplyBy(2 / (square || 1))];
    return steps.map((step) => map.unproject(point.add(step.multiplyBy(offset))));
  });
}

/**
 * The course of each of these lines, in its own lane.
 * @param {L.Map} map
 * @param {Plan} plan
 * @param {Line[]} lines
 * @param {number} pitch
 */
export function courses(map, plan, lines, pitch) {
  /** @type {number[][]} */
  const lanesOn = plan.legs.map(() => []);
  for (const line of [...lines].sort((a, b) => a.lane - b.lane)) {
    for (const leg of line.legs)
      if (lanesOn[leg].at(-1) !== line.lane) lanesOn[leg].push(line.lane);
  }
  return lines.map((line) => {
    /** @type {{offset: number, way: L.LatLng[]}[]} */
    const stretches = [];
    line.legs.forEach((number, at) => {
      const [leg, lanes] = [plan.legs[number], lanesOn[number]];
      const way = unpack(leg.shape);
      const isForth = leg.start === line.stops[at];
      // Each direction of a directed line keeps to its own side of the street.
      const place = lanes.indexOf(line.lane) + 0.5 - (plan.isDirected ? 0 : lanes.length / 2);
      const heading = plan.isDirected || way[0].lng <= way[way.length - 1].lng ? 1 : -1;
      const offset =
        place *
        pitch *
        Math.min(1, (plan.isDirected ? MOST_LANES : 2 * MOST_LANES) / lanes.length) *
        (isForth ? heading : -heading);
      if (stretches.at(-1)?.offset !== offset) stretches.push({ offset, way: [] });
      stretches[stretches.length - 1].way.push(...(isForth ? way : [...way].reverse()));
    });
    return stretches.flatMap(({ offset, way }) => beside(map, way, offset));
  });
}
