// Dials are drawn about the origin. Angles are degrees, clockwise from twelve o'clock.

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * The same direction, between −180° and 180°.
 * @param {number} angle
 */
export const wrap = (angle) => angle - 360 * Math.round(angle / 360);

/**
 * @param {number} angle
 * @param {number} radius
 */
export function polar(angle, radius) {
  const radians = (angle * Math.PI) / 180;
  const round = (/** @type {number} */ value) => Math.round(value * 100) / 100;
  return { x: round(radius * Math.sin(radians)), y: round(-radius * Math.cos(radians)) };
}

/**
 * Path data for an arc, in either direction.
 * @param {number} from
 * @param {number} to
 * @param {number} radius
 */
export function arc(from, to, radius) {
  const [start, end] = [polar(from, radius), polar(to, radius)];
  const flags = `${Number(Math.abs(to - from) > 180)} ${Number(to > from)}`;
  return `M${start.x} ${start.y}A${radius} ${radius} 0 ${flags} ${end.x} ${end.y}`;
}

/**
 * Path data for a stroke along a radius.
 * @param {number} angle
 * @param {number} inner
 * @param {number} outer
 */
export function spoke(angle, inner, outer) {
  const [start, end] = [polar(angle, inner), polar(angle, outer)];
  return `M${start.x} ${start.y}L${end.x} ${end.y}`;
}

/**
 * Move labels apart as little as possible: each crowd stays centred on what it labels.
 * @param {number[]} places in rising order
 * @param {number} gap
 */
export function spread(places, gap) {
  /** @type {{sum: number, size: number}[]} */
  const crowds = [];
  const edge = (/** @type {typeof crowds[0]} */ crowd, /** @type {number} */ side) =>
    crowd.sum / crowd.size + (side * crowd.size * gap) / 2;
  for (const place of places) {
    const crowd = { sum: place, size: 1 };
    for (let last; (last = crowds.at(-1)) && edge(last, 1) > edge(crowd, -1); crowds.pop()) {
      crowd.sum += last.sum;
      crowd.size += last.size;
    }
    crowds.push(crowd);
  }
  return crowds.flatMap((crowd) =>
    Array.from({ length: crowd.size }, (_, index) => edge(crowd, -1) + (index + 0.5) * gap),
  );
}
