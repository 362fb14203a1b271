// Each name lies nearer its own stop than any other that is shown, and covers none.

export const LABEL_FONT = "12px system-ui, Arial, sans-serif";
const HEIGHT = 15;
const GAP = 7;

const ruler = /** @type {CanvasRenderingContext2D} */ (
  document.createElement("canvas").getContext("2d")
);
ruler.font = LABEL_FONT;

/** @type {(box: L.Bounds, point: L.Point) => number} */
const distanceFrom = (box, point) => {
  const [low, high] = [box.getTopLeft(), box.getBottomRight()];
  return Math.hypot(
    Math.max(low.x - point.x, 0, point.x - high.x),
    Math.max(low.y - point.y, 0, point.y - high.y),
  );
};

/** @type {(box: L.Bounds, own: L.Point, other: L.Point) => boolean} */
const misleads = (box, own, other) =>
  distanceFrom(box, other) <= GAP + 1 ||
  box.getCenter().distanceTo(other) <= box.getCenter().distanceTo(own) + 1;

/**
 * @param {{stop: Stop, point: L.Point}[]} wanted The most telling first.
 * @param {L.Point[]} dots Those that are shown with or without a name.
 * @param {L.Point} size Of the map.
 * @param {number} most
 */
export function placeLabels(wanted, dots, size, most) {
  /** @type {{stop: Stop, point: L.Point, box: L.Bounds}[]} */
  const labels = [];
  const frame = L.bounds([0, 0], size);
  const controls = [L.bounds([0, 0], [52, 120]), L.bounds([0, size.y - 30], [130, size.y])];
  for (const { stop, point } of wanted) {
    if (labels.length >= most) break;
    if (labels.some((other) => misleads(other.box, other.point, point))) continue;
    const width = Math.ceil(ruler.measureText(stop.name).width) + 2;
    const others = [...dots, ...labels.map((label) => label.point)].filter((x) => x !== point);
    const box = [
      [-width / 2, -GAP - HEIGHT],
      [-width / 2, GAP],
      [GAP, -HEIGHT / 2],
      [-GAP - width, -HEIGHT / 2],
    ]
      .map(([x, y]) => point.add([x, y]).round())
      .map((corner) => L.bounds(corner, corner.add([width, HEIGHT])))
      .find(
        (box) =>
          frame.contains(box) &&
          ![...controls, ...labels.map((label) => label.box)].some((x) =>
            x.pad(0.1).intersects(box),
          ) &&
          !others.some((other) => misleads(box, point, other)),
      );
    if (box) labels.push({ stop, point, box });
  }
  return labels;
}
