// Reading GeoSPARQL's literals into points, lines and polygons.

const GEO = "http://www.opengis.net/ont/geosparql#";
const DEGREES = "longitude and latitude";
// Systems in degrees whose first axis is the latitude: WGS 84, ETRS89, NAD83 and ED50. They differ by less than a map shows.
const LATITUDE_FIRST = /EPSG\W.*\b(4326|4979|4258|4269|4230)$/i;

const isPosition = position => position.length >= 2 && position.every(Number.isFinite);
const numbers = text => text.trim().split(/\s+/).map(Number);

/** A part is `{kind, rings}`: a point has one ring of one position, and a line has one ring. */
function parts(kind, coordinates) {
  if (kind.startsWith("multi")) return coordinates.flatMap(member => parts(kind.slice(5), member));
  const rings = { point: [[coordinates]], linestring: [coordinates], polygon: coordinates }[kind];
  return rings?.[0]?.length && rings.every(ring => ring.every(isPosition)) ? [{ kind, rings }] : [];
}

function wkt(text) {
  const [, system, body] = text.match(/^\s*(?:<([^>]*)>)?(.*)/s), found = [];
  // Collections are not matched, and so their members are met one by one.
  for (const [, name, list] of body.matchAll(/\b((?:MULTI)?(?:POINT|LINESTRING|POLYGON))\s*(?:ZM|Z|M)?\s*(\([-+\d\s.,()e]*)/gi)) {
    const stack = [[]];
    for (const [token] of list.matchAll(/[()]|[^(),\s][^(),]*/g)) {
      if (token === "(") stack.push([]);
      else if (token !== ")") stack.at(-1).push(numbers(token));
      else if (stack.at(-2).push(stack.pop()) && stack.length === 1) break;
    }
    const kind = name.toLowerCase(), [nested] = stack[0];
    found.push(...parts(kind, kind === "point" ? nested[0] : kind === "multipoint" ? nested.map(member => member.flat()) : nested));
  }
  return { system, parts: found };
}

function geoJson(text) {
  const read = ({ type, coordinates, geometries }) => geometries?.flatMap(read) ?? parts(type.toLowerCase(), coordinates);
  return { parts: read(JSON.parse(text)) };
}

function gml(text) {
  const root = new DOMParser().parseFromString(text, "application/xml");
  const within = (element, name) => [...element.getElementsByTagNameNS("*", name)];
  const positions = element => [...within(element, "pos"), ...within(element, "posList")].flatMap(list => {
    const values = numbers(list.textContent), size = Number(list.closest("[srsDimension]")?.getAttribute("srsDimension") ?? 2);
    return values.flatMap((_, place) => place % size ? [] : [values.slice(place, place + size)]);
  });
  return {
    system: root.querySelector("[srsName]")?.getAttribute("srsName"),
    parts: [
      ...within(root, "Point").flatMap(point => parts("point", positions(point)[0])),
      ...within(root, "LineString").flatMap(line => parts("linestring", positions(line))),
      ...within(root, "Polygon").flatMap(polygon => parts("polygon", within(polygon, "LinearRing").map(positions))),
    ],
  };
}

const READERS = { [`${GEO}wktLiteral`]: wkt, [`${GEO}geoJSONLiteral`]: geoJson, [`${GEO}gmlLiteral`]: gml };

export const isGeometry = term => Object.hasOwn(READERS, term?.datatype ?? "");

/** The parts with east first, and the name of their reference system. A literal that cannot be read has no parts. */
export function geometry(term) {
  try {
    const { system, parts: found } = READERS[term.datatype](term.value), isSwapped = LATITUDE_FIRST.test(system ?? "");
    const isInDegrees = !system || isSwapped || /CRS84h?$/.test(system);
    const ordered = ({ kind, rings }) => ({ kind, rings: rings.map(ring => ring.map(([x, y]) => isSwapped ? [y, x] : [x, y])) });
    return { system: isInDegrees ? DEGREES : system, isInDegrees, parts: found.map(ordered) };
  } catch {
    return { parts: [] };
  }
}
