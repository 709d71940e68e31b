/** Drops undefined properties, so that an object equals its own JSON. */
export function withoutAbsent<Shape extends object>(object: Shape): Shape {
  const present: Partial<Shape> = {};
  for (const key in object) if (object[key] !== undefined) present[key] = object[key];
  return present as Shape;
}
