import "../beam.js";
import { createHash } from "node:crypto";
import { MonitoringInfo } from "apache-beam/proto/metrics";
import type { MetricSpec } from "apache-beam/worker/metrics";
import { Reader, Writer } from "protobufjs";

const COUNTER = "beam:metric:user:sum_int64:v1";
const DISTRIBUTION = "beam:metric:user:distribution_int64:v1";
const ELEMENT_COUNT = "beam:metric:element_count:v1";
const READ_INDEX = "beam:metric:data_channel:read_index:v1";
const NAMESPACE = "millrace";

class Cell {
  count = 0;
  private sum = 0;
  private min = Infinity;
  private max = -Infinity;

  constructor(
    private readonly urn: string,
    private readonly labels: Record<string, string>,
  ) {}

  update(value: number): void {
    this.count++;
    this.sum += value;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  reset(): void {
    [this.count, this.sum, this.min, this.max] = [0, 0, Infinity, -Infinity];
  }

  toInfo(): MonitoringInfo {
    const { urn, labels, count, sum, min, max } = this;
    const isSum = urn !== DISTRIBUTION;
    const writer = Writer.create();
    for (const number of isSum ? [sum] : [count, sum, min, max]) writer.int64(Math.round(number));
    const type = isSum ? "beam:metrics:sum_int64:v1" : "beam:metrics:distribution_int64:v1";
    return { urn, type, labels, payload: writer.finish() };
  }
}

/**
 * One bundle's metrics. It stands in for the SDK's container, whose counters are 32 bits wide, run
 * on from one bundle to the next, and have a label that runners do not know.
 */
export class BundleMetrics {
  private readonly cells = new Map<string, Cell>();

  /** A user's counter or distribution. The SDK's operators call it by this name. */
  getMetric(transformId: string, _collectionId: unknown, { name, metricType }: MetricSpec): Cell {
    return this.cell(metricType, { PTRANSFORM: transformId, NAMESPACE, NAME: name });
  }

  elementCount(collectionId: string): Cell {
    return this.cell(ELEMENT_COUNT, { PCOLLECTION: collectionId });
  }

  readIndex(transformId: string): Cell {
    return this.cell(READ_INDEX, { PTRANSFORM: transformId });
  }

  reset(): void {
    for (const cell of this.cells.values()) cell.reset();
  }

  infos(): MonitoringInfo[] {
    return [...this.cells.values()].filter((cell) => cell.count > 0).map((cell) => cell.toInfo());
  }

  private cell(urn: string, labels: Record<string, string>): Cell {
    const key = JSON.stringify([urn, labels]);
    let cell = this.cells.get(key);
    if (!cell) this.cells.set(key, (cell = new Cell(urn, labels)));
    return cell;
  }
}

/**
 * Some runners take metrics by a short id, and ask once what each id stands for. An id means the same
 * in every worker: Prism can hand a job the reply of an earlier job's lost worker, and it panics if
 * an id there is of another type of metric.
 */
export class ShortIds {
  private readonly ids = new Map<string, string>();
  private readonly infos = new Map<string, MonitoringInfo>();

  /** The metrics in both of the forms that runners read. */
  report(monitoringInfos: MonitoringInfo[]): {
    monitoringInfos: MonitoringInfo[];
    monitoringData: Record<string, Uint8Array>;
  } {
    const entries = monitoringInfos.map((info) => [this.idOf(info), info.payload] as const);
    return { monitoringInfos, monitoringData: Object.fromEntries(entries) };
  }

  describe(ids: readonly string[]): Record<string, MonitoringInfo> {
    return Object.fromEntries([...this.infos].filter(([id]) => ids.includes(id)));
  }

  private idOf({ urn, type, labels }: MonitoringInfo): string {
    const key = JSON.stringify([urn, labels]);
    let id = this.ids.get(key);
    if (id === undefined) {
      id = `m${createHash("sha256").update(key).digest("base64url").slice(0, 11)}`;
      this.ids.set(key, id);
      this.infos.set(id, MonitoringInfo.create({ urn, type, labels }));
    }
    return id;
  }
}

/** Each user counter's total over all steps, from a runner's report. */
export function countersOf(infos: readonly MonitoringInfo[]): Record<string, number> {
  const totals = new Map<string, number>();
  for (const { urn, labels, payload } of infos) {
    if (urn !== COUNTER) continue;
    const amount = Reader.create(payload).int64() as unknown as { toNumber(): number };
    totals.set(labels.NAME, (totals.get(labels.NAME) ?? 0) + amount.toNumber());
  }
  return Object.fromEntries(totals);
}
