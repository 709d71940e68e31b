import { COSTLY_JOBS } from "./job-trials.js";
import { COSTLY_MODELS } from "./model-trials.js";
import { COSTLY_PLANTS } from "./plant-trials.js";
import { itHoldsRequests } from "./request-trials.js";
import { COSTLY_SOURCES } from "./source-trials.js";
import { itHolds } from "./trial.js";

describe("a limit of a plant", () => itHolds(COSTLY_PLANTS, "told"));
describe("a limit of a source", () => itHolds(COSTLY_SOURCES, "told"));
describe("a limit of a model", () => itHolds(COSTLY_MODELS, "told"));
describe("a limit of a job", () => itHolds(COSTLY_JOBS, "told"));
describe("a limit of a request", itHoldsRequests);
