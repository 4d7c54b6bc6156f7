// The geometries of an answer on a plain map. Its coastlines come with the workbench, so it needs no network.

import { json, short } from "./api.js";
import { count, h, quiet } from "./dom.js";
import { geometry, isGeometry } from "./geometries.js";

const MOST = 5000;
const SIZE = 1000;
// The coastlines are coarse, and would mislead on a map of fewer degrees.
const COAST_DEGREES = 3;
let coasts;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.append(...children);
  return element;
}

/** The rings of a TopoJSON file, whose arcs are lists of steps on a grid. */
async function land() {
  const { arcs, objects, transform: { scale, translate } } = await json("workbench/vendor/land-110m.json");
  const lines = arcs.map(steps => {
    let x = 0, y = 0;
    return steps.map(([across, up]) => [(x += across) * scale[0] + translate[0], (y += up) * scale[1] + translate[1]]);
  });
  const ring = numbers => numbers.flatMap(number => number < 0 ? lines[~number].toReversed() : lines[number]);
  // A ring that passes the 180th meridian goes on beyond it, or it would be drawn across the world.
  const unbroken = positions => {
    let previous = positions[0][0];
    return positions.map(([x, y]) => [(previous = x + 360 * Math.round((previous - x) / 360)), y]);
  };
  const rings = objects.land.geometries[0].arcs.flat().map(ring).map(unbroken);
  return [-360, 0, 360].flatMap(shift => rings.map(positions => positions.map(([x, y]) => [x + shift, y])));
}

/** Scales positions so that they fill about SIZE units, since SVG computes with few digits. */
function projection(positions, isInDegrees) {
  const range = axis => positions.reduce(([low, high], position) => [Math.min(low, position[axis]), Math.max(high, position[axis])], [Infinity, -Infinity]);
  const [[west, east], [south, north]] = [range(0), range(1)], middle = [(west + east) / 2, (south + north) / 2];
  const squeeze = isInDegrees ? Math.max(Math.cos(middle[1] * Math.PI / 180), 0.1) : 1;
  const span = Math.max((east - west) * squeeze / 2.5, north - south) || (isInDegrees ? 12 : 1000), unit = SIZE / span / 1.3;
  return {
    width: Math.max(SIZE, (east - west) * squeeze * unit * 1.1), unit,
    to: ([x, y]) => [(x - middle[0]) * squeeze * unit, (middle[1] - y) * unit],
    from: ([x, y]) => [x / squeeze / unit + middle[0], middle[1] - y / unit],
  };
}

const outline = (rings, to) => rings.map(ring => `M${ring.map(position => to(position).map(value => value.toFixed(3))).join("L")}`).join("");

function shape({ parts, row }, { to }) {
  const drawn = parts.map(({ kind, rings }) => svg("path", { class: kind, d: outline(rings, to) + (kind === "point" ? "h0" : "") }));
  const others = Object.values(row).filter(term => !isGeometry(term)), thing = others.find(term => term.type === "uri");
  const title = svg("title", {}, others.map(term => term.type === "uri" ? short(term.value) : term.value.slice(0, 80)).join("\n"));
  return thing ? svg("a", { href: `#${new URLSearchParams({ thing: thing.value })}`, tabindex: -1 }, title, ...drawn) : svg("g", {}, title, ...drawn);
}

function canvas(shapes) {
  const { isInDegrees, system } = shapes[0], plane = projection(shapes.flatMap(({ parts }) => parts.flatMap(({ rings }) => rings.flat())), isInDegrees);
  const coast = svg("path", { class: "land" }), place = h("span.quiet");
  const picture = svg("svg", { role: "img", "aria-label": "The geometries on a map" }, coast, ...shapes.map(each => shape(each, plane)));
  let centre = [0, 0], zoom = 1, hasMoved = false;
  const look = () => {
    const [width, height] = [plane.width / zoom, SIZE / zoom], digits = Math.max(0, Math.min(6, 2 - Math.floor(Math.log10(height / plane.unit))));
    picture.setAttribute("viewBox", [centre[0] - width / 2, centre[1] - height / 2, width, height].join(" "));
    picture.classList.toggle("coastal", isInDegrees && height / plane.unit >= COAST_DEGREES);
    place.textContent = `Centre ${plane.from(centre).map(value => value.toFixed(digits)).join(", ")} in ${system}`;
  };
  picture.onpointerdown = () => (hasMoved = false);
  picture.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons || !(movementX || movementY)) return;
    const pixels = picture.getScreenCTM().a;
    [centre, hasMoved] = [[centre[0] - movementX / pixels, centre[1] - movementY / pixels], true];
    look();
  };
  picture.onclick = event => hasMoved && event.preventDefault();
  picture.ondragstart = () => false;
  if (isInDegrees) (coasts ??= land()).then(rings => coast.setAttribute("d", outline(rings, plane.to)), () => (coasts = undefined));
  const zoomer = (sign, ariaLabel, factor) => h("button", { ariaLabel, onclick: () => look((zoom *= factor)) }, sign);
  look();
  return [picture, h("div.bar", zoomer("+", "Zoom in", 2), zoomer("−", "Zoom out", 0.5), place)];
}

/** Nothing, if the rows have no geometry. Of several reference systems, the first one met is drawn. */
export function map({ rows }) {
  const literals = rows.flatMap(row => Object.values(row).filter(isGeometry).map(term => ({ term, row })));
  const readable = literals.slice(0, MOST).map(({ term, row }) => ({ ...geometry(term), row })).filter(({ parts }) => parts.length);
  const shapes = readable.filter(({ system }) => system === readable[0].system), left = literals.length - shapes.length;
  const reason = `empty, unreadable, in another reference system or past the first ${MOST.toLocaleString("en")}`;
  return literals.length > 0 && h("div.map", shapes.length > 0 && canvas(shapes), left > 0 && quiet(`Not drawn: ${count(left, "geometry", "geometries")} (${reason}).`));
}
