// Where the nodes of a graph go. Nodes push each other away and edges pull, ever more gently
// (Fruchterman and Reingold, "Graph drawing by force-directed placement").
const GOLDEN_ANGLE = 2.4;
const MOST_ROUNDS = 300;
const MOST_FORCES = 8e6;

function spiral(count) {
  return Array.from({ length: count }, (_, at) => {
    const radius = Math.sqrt((at + 1) / count);
    return { x: radius * Math.cos(at * GOLDEN_ANGLE), y: radius * Math.sin(at * GOLDEN_ANGLE) };
  });
}

function relax(places, pairs, longestStep) {
  const ideal = 1 / Math.sqrt(places.length);
  const moves = places.map(() => ({ x: 0, y: 0 }));
  const push = (a, b, strength) => {
    const dx = places[a].x - places[b].x;
    const dy = places[a].y - places[b].y;
    const force = strength(Math.sqrt(dx * dx + dy * dy) + 1e-6);
    moves[a].x += dx * force;
    moves[a].y += dy * force;
    moves[b].x -= dx * force;
    moves[b].y -= dy * force;
  };
  const apart = (distance) => (ideal / distance) ** 2;
  const together = (distance) => -distance / ideal;
  for (let a = 0; a < places.length; a++) {
    for (let b = 0; b < a; b++) push(a, b, apart);
  }
  for (const [a, b] of pairs) push(a, b, together);
  moves.forEach((move, at) => {
    const share = Math.min(1, longestStep / (Math.hypot(move.x, move.y) + 1e-9));
    places[at].x += move.x * share;
    places[at].y += move.y * share;
  });
}

// A place with x and y from 0 to 1 for each of `count` nodes. `pairs` are the ends of the edges.
export function layOut(count, pairs) {
  const places = spiral(count);
  const rounds = Math.min(MOST_ROUNDS, Math.ceil(MOST_FORCES / count ** 2));
  for (let round = 0; round < rounds; round++) relax(places, pairs, 0.2 * (1 - round / rounds));
  for (const axis of ["x", "y"]) {
    const values = places.map((place) => place[axis]);
    const low = Math.min(...values);
    const span = Math.max(...values) - low;
    for (const place of places) place[axis] = span ? (place[axis] - low) / span : 0.5;
  }
  return places;
}
