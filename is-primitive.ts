// Node 23 removed `util.isPrimitive`, and a library under Beam's SDK calls it as the SDK loads.
// So this is imported before the SDK is.
import util from "node:util";

if (!("isPrimitive" in (util as object))) {
  Object.assign(util, { isPrimitive: (value: unknown): boolean => Object(value) !== value });
}
