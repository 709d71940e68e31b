import { Coder } from 'apache-beam/coders/coders';
import { PCollection } from 'apache-beam/pvalue';
import type { Pipeline } from 'apache-beam/internal/pipeline';
import { PTransform } from 'apache-beam/proto/beam_runner_api';
import { Root } from 'apache-beam/pvalue';

declare function abort(settings: readonly SinkSettings[], kept?: ArchiveSettings): Promise<void>;

declare interface Accuracy {
    readonly correlation: number | null;
    readonly r2: number | null;
    readonly mae: number;
}

declare interface Activity {
    readonly stretches: readonly StateStretch[];
    readonly unknownMs: number;
    readonly availability?: Availability;
}

declare type Aggregate = (typeof AGGREGATES)[number];

declare type Aggregate_2 = (typeof AGGREGATES_2)[number];

declare const AGGREGATES: readonly ["mean", "min", "max", "sum", "count", "stddev"];

declare const AGGREGATES_2: readonly ["mean", "sum"];

declare interface Agreement {
    readonly kind: "vote" | "mean" | "median" | "best";
    readonly quorum: number;
}

export declare interface AlertRow {
    readonly alert: string;
    readonly ts: number;
    readonly status: "firing" | "resolved";
    readonly since: number;
    readonly reason?: "cleared" | "no_data";
}

declare type AlertRule = StateAlert | ConditionAlert;

declare const ALL_OUTPUTS: readonly ["calculated", "rollups", "states", "alerts", "predictions", "readings"];

export declare function apply<In, Out>(input: In, transform: Transform<In, Out>): Out;

export declare const applyRules: (plant: Plant, options?: TransformOptions<"calculated" | "rollups" | "states" | "alerts" | "predictions" | "readings"> | undefined) => RuleTransform<"rollups" | "states" | "alerts" | "metrics">;

declare function archive(path: string, sinkUris?: readonly string[]): Promise<ArchiveSettings>;

export declare class ArchiveReader {
    constructor(root: string, store?: SegmentStore);
    static open(path: string): Promise<ArchiveReader>;
    list(selection: Selection_2): Promise<Piece[]>;
    read(piece: Piece, selection: Selection_2): Promise<Chunk[]>;
    chunks(selection: Selection_2): AsyncGenerator<Chunk[]>;
    segmentsByDay({ span, metricIds }: Selection_2): AsyncGenerator<Segment[]>;
}

declare type ArchiveSettings = Pick<SinkSettings, "uri" | "runId" | "launcher"> & {
    readonly isStreamed?: boolean;
};

declare interface AttributeRows {
    readonly keys: readonly number[];
    readonly since: readonly number[];
    readonly values: readonly (number | null)[];
}

declare interface Availability {
    readonly upMs: number;
    readonly downMs: number;
    readonly stops: number;
    readonly longestStopMs: number;
}

declare interface BadRecord {
    readonly line: number;
    readonly reason: string;
    readonly text: string;
}

declare interface Baselines {
    readonly naive: number;
    readonly doubleWindowing: number;
}

declare type Basis = {
    readonly kind: "file";
    readonly source: string;
    readonly runs: readonly ListedRun[];
} | {
    readonly kind: "state";
    readonly states: readonly string[];
    readonly maxBreakMs: number;
} | {
    readonly kind: "days";
};

declare interface BillLine extends Baselines {
    readonly kind: "calculated" | "monitor" | "prediction" | "detector" | "alert" | "rollups";
    readonly rule: string;
    readonly bytes: number;
}

declare type Body_2 = Readonly<Record<string, unknown>>;

declare type Build = (root: Root) => unknown;

declare namespace building {
    export {
        buildTemplates_2 as buildTemplates,
        TemplateOptions,
        LauncherJob
    }
}

export declare const buildTemplates: typeof building.buildTemplates;

declare function buildTemplates_2(options: TemplateOptions): Promise<readonly Template[]>;

declare class ByteReader {
    constructor(buffer: Uint8Array);
    get remaining(): number;
    byte(): number;
    raw(count: number): Uint8Array;
    varint(): number;
    double(): number;
    text(): string;
}

declare class ByteWriter {
    length: number;
    byte(value: number): void;
    raw(bytes: Uint8Array): void;
    varint(value: number): void;
    step(value: number, bias: number): void;
    double(value: number): void;
    text(value: string): void;
    bytes(): Uint8Array;
}

export declare const calculatedMetrics: (plant: Plant, options?: TransformOptions<"calculated"> | undefined) => RuleTransform<"metrics">;

export declare const calculatedMetricsPipeline: JobPipeline;

declare interface CalculatedRule {
    readonly name: string;
    readonly formula: Calculation;
    readonly monitor?: {
        readonly name: string;
        readonly maxAgeMs: number;
    };
}

declare type Calculation = Formula | SteppedFormula | LabJoin;

declare interface Canary {
    readonly kind: "canary";
    readonly salt: string;
    readonly shares: readonly (number | null)[];
}

export declare type Carrier = (typeof CARRIERS)[number];

declare const CARRIERS: readonly ["state", "halo"];

declare type Cell = number | string | boolean | null;

export declare interface Channel {
    readonly name: string;
    readonly kind: ChannelKind;
    readonly targets: readonly string[];
    readonly tokenVariable?: string;
}

declare type ChannelKind = "email" | "sms" | "slack" | "webhook";

declare interface Charge {
    readonly step: string;
    readonly key: unknown;
    readonly kind: "element" | "write" | "read" | "timer";
    readonly bytes: number;
}

export declare interface Chunk {
    readonly metricId: string;
    readonly name: string;
    readonly times: Float64Array;
    readonly values: Float64Array;
}

export declare const chunkCoder: MillraceCoder<Chunk>;

export declare type Clock = (typeof CLOCKS)[number];

declare interface Clock_2 extends TimeSettings {
    readonly startMs: number;
}

declare const CLOCKS: readonly ["arrival", "data"];

declare type Collections<Outputs> = {
    [Tag in keyof Outputs]: PCollection<Outputs[Tag]>;
};

export declare class Collector<T> {
    constructor(onElement?: (element: T) => void);
    collect(input: PCollection<T>, name?: string): void;
    take(): T[];
}

declare type Column = Float64Array;

declare interface Column_2 {
    readonly name: string;
    readonly type: ColumnType;
}

declare const COLUMN_ROLES: readonly ["time", "clock", "metric", "value", "quality"];

declare interface ColumnChoice {
    readonly keys?: readonly string[];
    readonly date?: string;
    readonly values?: readonly string[];
    readonly regressors?: readonly string[];
}

declare interface ColumnNames extends Readonly<Partial<Record<ColumnRole, string>>> {
    readonly ignore?: readonly string[];
    readonly required?: true;
}

declare type ColumnRole = (typeof COLUMN_ROLES)[number];

declare type ColumnType = "text" | "integer" | "double" | "boolean";

declare interface ConditionAlert {
    readonly kind: "condition";
    readonly name: string;
    readonly when: Formula;
    readonly clearWhen?: Formula;
    readonly forMs: number;
}

export declare interface Cost {
    readonly bytes: number;
    readonly byCharge: Readonly<Record<Charge["kind"], number>>;
    readonly lines: readonly BillLine[];
    readonly carrier: Carrier;
    readonly delayMs: number;
    readonly measured: Span & {
        readonly readings: number;
        readonly metrics: number;
    };
}

export declare interface CostOptions extends Pick<RunOptions, "plant" | "config">, StreamChoices {
    readonly sources?: readonly string[];
}

declare interface Counter {
    readonly maxGapMs: number;
    readonly rollover?: number;
}

declare type Counts = Record<Ending | "retried" | "waiting", number>;

declare type Curve = Naive | Smoothing | Trend;

export declare interface CustomPredictions extends Partial<Omit<Predictions, "columns">> {
    readonly columns: readonly ArrayLike<Cell | undefined>[];
}

export declare interface CustomPredictor extends Omit<Predictor, "predict" | "numeric"> {
    predict(...batch: Parameters<Predictor["predict"]>): CustomPredictions | Promise<CustomPredictions>;
    numeric?: Predictor["numeric"];
}

declare const CYCLES: {
    readonly daily: {
        readonly ms: number;
        readonly harmonics: 10;
        readonly needsMs: number;
    };
    readonly weekend: {
        readonly ms: number;
        readonly harmonics: 6;
        readonly needsMs: number;
    };
    readonly weekly: {
        readonly ms: number;
        readonly harmonics: 4;
        readonly needsMs: number;
    };
    readonly yearly: {
        readonly ms: number;
        readonly harmonics: 10;
        readonly needsMs: number;
    };
};

declare const DATA_TYPES: readonly ["double", "float", "integer", "boolean", "string"];

export declare interface DataflowChoice extends Partial<Place>, Machines {
    readonly image?: string;
    readonly stagingLocation?: string;
    readonly jobName?: string;
    readonly update?: boolean;
    readonly onProgress?: (line: string) => void;
}

declare interface DataflowJob {
    readonly id: string;
    readonly name: string;
    readonly streaming: boolean;
    readonly state: string;
    readonly labels: Readonly<Record<string, string>>;
    readonly clientRequestId: string;
}

declare interface DataflowSettings extends Omit<DataflowChoice, keyof Place>, Place {
    readonly image: string;
    readonly tempLocation: string;
    readonly stagingLocation: string;
}

declare type DataType = (typeof DATA_TYPES)[number];

export declare function decodeDescriptor(bytes: Uint8Array): ModelDescriptor;

export declare function decodeModels(bytes: Buffer, place: string): ForecastModel[];

export declare function defaultMetricId(name: string): string;

export declare function delimited(message: Uint8Array): Buffer;

export declare interface Delivery {
    readonly messages: readonly Message[];
    readonly completeUntilMs: number;
    readonly published?: PublishTimes;
    readonly unreachable?: boolean;
    acknowledge(): Promise<void>;
}

declare interface DeliverySummary {
    readonly channels: readonly ({
        readonly name: string;
    } & Readonly<Counts>)[];
    readonly too_old: number;
}

export declare function deployModels(options: DeployOptions): Promise<DeployReport>;

export declare interface DeployOptions {
    readonly registry?: string;
    readonly alias?: string;
    readonly server: string;
    readonly repository: string;
    readonly models: string;
    readonly configTtlMs?: number;
    readonly prune?: boolean;
    readonly dryRun?: boolean;
    readonly nowMs?: () => number;
}

export declare interface DeployReport {
    readonly models: readonly ModelOutcome[];
    readonly retired: readonly Retirement[];
    readonly isConfigChanged: boolean;
}

declare interface Destination extends ResultSinkSettings {
    readonly cannotStage?: boolean;
}

declare interface Destinations {
    readonly plant: Plant;
    readonly sinks: readonly SinkSettings[];
    readonly files: ForecastFiles;
}

declare interface Detector {
    readonly name: string;
    readonly rules: readonly {
        readonly state: string;
        readonly when: Formula;
    }[];
    readonly otherwise: string;
    readonly debounceMs: number;
}

declare interface Dialect {
    readonly title: string;
    tableName(name: string): string;
    columnName(name: string): string;
    columnKey(name: string): string;
    toDouble(sql: string): string;
    toText(sql: string): string;
    toInteger(sql: string): string;
    toResult(sql: string, type: DataType): string;
    arithmetic(left: string, operator: "+" | "-" | "*" | "/", right: string): string;
    power(plan: Plan, base: string, exponent: string): string;
    toFloat(sql: string): string;
    floatSum(plan: Plan, terms: readonly string[]): string;
    exp(sql: string): string;
    ln(sql: string): string;
    normalCdf(plan: Plan, sql: string): string;
    itemAt(items: readonly string[], position: string): string;
    median(plan: Plan, values: readonly string[]): string;
    weightedMedian(plan: Plan, values: readonly string[], weights: readonly string[], half: string): string;
    readonly functions: Readonly<Record<"lower" | "upper" | "length" | "substring" | "replacePattern", string>>;
    withinLimits(size: Size): {
        readonly sql: string;
        readonly warnings: readonly string[];
    };
}

declare const DIALECTS: {
    bigquery: Dialect;
    clickhouse: Dialect;
};

export declare interface Difference extends Readonly<Record<RowChange, number>> {
    readonly kind: RegionKind;
    readonly span?: Span;
    readonly examples: readonly {
        readonly change: RowChange;
        readonly row: StateRow | AlertRow;
    }[];
}

declare interface Difference_2 {
    readonly ts: number;
    readonly expected?: Value;
    readonly actual?: Value;
}

declare interface Dispatch extends Routing {
    readonly archive: string;
    readonly timezone: string;
    readonly usualLagMs: number;
}

declare type Effect = HolidayEffect | Regressor;

export declare function encodeDescriptor(descriptor: ModelDescriptor): Buffer;

export declare function encodeModels(models: readonly ForecastModel[]): Buffer;

declare type Ending = "sent" | "unconfirmed" | "failed" | "snoozed" | "skipped";

declare interface Entries {
    counts: number;
    rows: number;
    firings: number;
    steps: StepCounts;
    missed: readonly Span[];
    results: readonly number[];
    rejections: Rejections;
    metrics: string;
    sources: true;
    written: true;
    lapses: number;
    codes: readonly number[];
    extents: readonly [number, number];
}

export declare interface Evaluation {
    readonly version: 1;
    readonly prediction: string;
    readonly unit?: string;
    readonly labels: Readonly<Record<SampleReport["part"], number>>;
    readonly held_out_from: number;
    readonly model: Accuracy;
    readonly baseline: Accuracy;
    readonly gates: readonly Gate[];
    readonly refitted: boolean;
    readonly penalty: number;
    readonly intercept: number;
    readonly terms: readonly TermReport[];
    readonly left_out: readonly {
        readonly input: string;
        readonly reason: string;
    }[];
    readonly warnings: readonly string[];
    readonly samples: readonly SampleReport[];
    readonly unusable: readonly UnusableLabel[];
}

export declare const EventIO: {
    read: typeof read;
    sinks: typeof sinks;
    archive: typeof archive;
    write: typeof writeRows;
    abort: typeof abort;
};

export declare function execute(build: Build, settings: RunnerSettings): Promise<void>;

declare interface Expectation {
    readonly subject: Subject;
    readonly points: readonly Point<number | string>[];
}

export declare interface Experiment {
    readonly salt: string;
    readonly groups: readonly Group[];
}

export declare interface Explained extends Explanation {
    readonly input: Pick<Summary, "rejected" | "rejections">;
    readonly errors: readonly string[];
}

export declare interface ExplainOptions extends Pick<RunOptions, Shared> {
    readonly name: string;
    readonly atMs: number;
    readonly all?: boolean;
}

export declare function explainValue(options: ExplainOptions): Promise<Explained>;

declare interface Explanation {
    readonly value: number | null;
    readonly steps: readonly Step[];
}

declare interface Fallback {
    readonly kind: "fallback";
    readonly deadlineMs?: number;
}

declare interface Fault {
    readonly reason: string;
    readonly needs?: SpellingSetting;
}

declare interface FeatureInput {
    readonly kind: "features";
    readonly features: readonly {
        readonly field: string;
        readonly formula: Formula;
    }[];
}

export declare interface Feed {
    take(waitMs: number): Promise<Delivery>;
    close(): Promise<void>;
}

export declare interface FeedMode {
    readonly needsDisk?: boolean;
    nameOf(uri: string): string;
    check(uri: string): Promise<void>;
    open(settings: FeedSettings): Promise<Feed>;
}

declare interface FeedSettings {
    readonly uri: string;
    readonly runId: string;
    readonly stateFolder: string;
}

declare interface Field {
    readonly name: string;
    readonly type: FieldType;
}

declare type Fields = readonly string[] & {
    readonly isPositional?: boolean;
};

declare type FieldType = "double" | "float" | "integer" | "boolean" | "string";

export declare type FileFormat = "ndjson" | "csv" | "avro";

export declare function fileStreamPipeline(root: Root, job: StreamJob & Pick<Job, "archive">): PCollection<Summary>;

declare interface First {
    readonly kind: "first";
    readonly deadlineMs?: number;
}

export declare function fitForecasts(settings: FitSettings, { metrics, maxAgeMs }?: Names): Transform<PCollection<SeriesPiece>, Collections<ForecastOutputs>>;

declare interface FitOptions {
    readonly holdout?: number;
    readonly refit?: boolean;
    readonly minR2?: number;
    readonly minCorrelation?: number;
}

export declare function fitSeries(input: Observations, settings: FitSettings): Fitted;

export declare interface FitSettings {
    readonly horizon: Period;
    readonly step?: Period;
    readonly aggregate?: Aggregate_2;
    readonly timezone?: string;
    readonly method?: Method;
    readonly seasonality?: Seasonality;
    readonly holidays?: readonly Holiday[];
}

export declare type Fitted = ForecastModel | Skipped;

declare interface ForecastCounts {
    readonly series: number;
    readonly rows: number;
    readonly methods: Readonly<Record<Method, number>>;
    readonly reports: readonly SeriesReport[];
    readonly noted: number;
    readonly notes: readonly Pick<SeriesReport, "metric" | "notes">[];
    readonly skipped: number;
    readonly skips: readonly Skipped[];
}

export declare class Forecaster {
    readonly model: ForecastModel;
    readonly grid: Grid;
    constructor(model: ForecastModel);
    at(lead: number, regressor?: Regressors): ForecastRow;
    rows(first?: number, last?: number, regressor?: Regressors): ForecastRow[];
}

declare interface ForecastFiles {
    readonly store?: string;
    readonly report?: string;
}

export declare interface ForecastJob extends Destinations {
    readonly source: SeriesSource;
    readonly settings: FitSettings;
}

export declare interface ForecastModel {
    readonly metric: string;
    readonly keyColumns?: readonly string[];
    readonly grid: GridSpec;
    readonly steps: number;
    readonly seasonality: Seasonality;
    readonly curve: Curve;
    readonly effects: readonly Effect[];
    readonly weights: readonly number[];
    readonly spread: Spread;
    readonly unseen?: Unseen;
    readonly unit: number;
    readonly floor: number;
    readonly ceiling: number;
    readonly points: number;
    readonly folds: number;
    readonly scores: readonly Score[];
    readonly notes: readonly string[];
}

export declare interface ForecastOptions extends ColumnChoice, ForecastFiles, RunnerChoice, Pick<FitSettings, "aggregate" | "method" | "seasonality"> {
    readonly sources: readonly string[];
    readonly sinks: readonly string[];
    readonly horizon: string;
    readonly step?: string;
    readonly holidays?: readonly string[];
    readonly plant?: Plant;
    readonly timezone?: string;
    readonly format?: FileFormat;
    readonly splitBytes?: number;
}

declare interface ForecastOutputs {
    rows: RowBatch<"forecasts">;
    fitted: Fitted;
    tallies: TallyEntries;
}

export declare function forecastPipeline(root: Root, job: ForecastJob): PCollection<ForecastSummary>;

export declare interface ForecastRow {
    readonly metric: string;
    readonly ts: number;
    readonly value: number;
    readonly lower: number;
    readonly upper: number;
}

export declare interface ForecastSummary extends Summary {
    readonly forecasts: ForecastCounts;
}

export declare interface FormedRows {
    readonly ends: Float64Array;
    readonly data: Float64Array;
}

export declare const formedRowsCoder: MillraceCoder<FormedRows>;

export declare function formTrainingSet(job: TrainingJob, keep: (slot: number, row: Float64Array) => void): Promise<TrainingSet>;

declare type Formula = {
    readonly kind: "number";
    readonly value: number;
} | {
    readonly kind: "call";
    readonly name: FunctionName;
    readonly args: readonly Formula[];
}
| {
    readonly kind: "attribute";
    readonly rows: AttributeRows;
    readonly args: readonly Formula[];
} | Term;

declare interface FormulaFunction {
    readonly minArgs: number;
    readonly maxArgs: number;
    readonly apply: (args: readonly Column[], result: Column) => void;
}

declare type FunctionName = keyof typeof OPERATORS | keyof typeof FUNCTIONS;

declare const FUNCTIONS: {
    if: FormulaFunction;
    coalesce: FormulaFunction;
    min: FormulaFunction;
    max: FormulaFunction;
    clamp: FormulaFunction;
    abs: FormulaFunction;
    sign: FormulaFunction;
    round: FormulaFunction;
    floor: FormulaFunction;
    ceil: FormulaFunction;
    trunc: FormulaFunction;
    sqrt: FormulaFunction;
    pow: FormulaFunction;
    exp: FormulaFunction;
    ln: FormulaFunction;
    log10: FormulaFunction;
    log2: FormulaFunction;
    sin: FormulaFunction;
    cos: FormulaFunction;
    tan: FormulaFunction;
    asin: FormulaFunction;
    acos: FormulaFunction;
    atan: FormulaFunction;
    atan2: FormulaFunction;
    tanh: FormulaFunction;
    hypot: FormulaFunction;
};

declare interface Gate {
    readonly measure: "r2" | "correlation";
    readonly least: number;
    readonly passed: boolean;
}

declare class Grid {
    readonly spec: GridSpec;
    readonly stepMs: number;
    constructor(spec: GridSpec);
    from(slot: number): Grid;
    timeOf(slot: number): number;
    nearest(timeMs: number): number;
    holding(timeMs: number): number;
    naming(timeMs: number): number;
    clockOf(slot: number): number;
    daysOf(slot: number): [number, number];
    stepsIn(horizon: Period): number;
}

declare interface GridSpec {
    readonly step: Period;
    readonly timezone: string;
    readonly originMs: number;
    readonly dayOfMonth?: number;
    readonly stampsEnd: boolean;
}

declare interface Group {
    readonly name: string;
    readonly percent: number;
}

export declare function groupOf({ salt, groups }: Experiment, keys: readonly string[]): string;

export declare function holdLateFiles(uri: string): Promise<string[]>;

declare interface Holiday {
    readonly name: string;
    readonly days: readonly number[];
}

declare interface HolidayEffect extends Holiday {
    readonly kind: "holiday";
}

declare type InputColumn = Float64Array | readonly string[];

export declare interface Job {
    readonly spec: PlanSpec;
    readonly source: Source;
    readonly sinks: readonly SinkSettings[];
    readonly archive?: ArchiveSettings;
}

export declare type JobPipeline = (root: Root, job: Job) => PCollection<Summary>;

declare namespace jobs {
    export {
        launchPlant_2 as launchPlant,
        launchRecovery_2 as launchRecovery,
        refuseUpdate,
        launch,
        LaunchChoice,
        Rehearsal,
        Launch
    }
}

export declare function jsonCoder<T>(): MillraceCoder<T>;

export declare interface Label {
    readonly line: number;
    readonly ts: number;
    readonly value: number;
    readonly knownAt?: number;
}

declare type LabelColumnNames = Pick<ColumnNames, "time" | "value">;

export declare interface Labels {
    readonly source: string;
    readonly usable: readonly Label[];
    readonly unusable: readonly UnusableLabel[];
}

declare interface LabJoin {
    readonly kind: "join";
    readonly gives: "error" | "abs_error" | "unmatched";
    readonly prediction: string;
    readonly lab: string;
    readonly stamps: string;
    readonly withinMs: number;
}

export declare interface LateRow extends ReadingRow {
    readonly source: string;
}

declare interface LateValue extends MetricLabel {
    readonly ts: number;
    readonly value: number;
    readonly afterMs: number;
}

export declare type Launch = {
    readonly kind: "started";
    readonly job: DataflowJob;
    readonly url: string;
} | {
    readonly kind: "written";
    readonly location: string;
}
| {
    readonly kind: "dry run";
    readonly rehearsal: Rehearsal;
    readonly checked: boolean;
};

declare function launch(given: DataflowSettings, { dryRun, templateLocation }: LaunchChoice, prepare: (checks: boolean) => Promise<Prepared>): Promise<Launch>;

export declare interface LaunchChoice {
    readonly dryRun?: boolean;
    readonly templateLocation?: string;
}

declare interface Launcher {
    readonly host: string;
    readonly pid: number;
}

declare interface LauncherJob {
    readonly format_version: 1;
    readonly template: string;
    readonly plant: string;
    readonly image: string;
}

export declare function launchForecast(given: ForecastOptions & LaunchChoice): Promise<Launch>;

export declare const launchPlant: typeof jobs.launchPlant;

declare function launchPlant_2(given: StreamOptions & LaunchChoice): Promise<Launch>;

export declare const launchRecovery: typeof jobs.launchRecovery;

declare function launchRecovery_2(given: RecoveryOptions & LaunchChoice): Promise<Launch>;

export declare function launchScoring(given: ScoreOptions & LaunchChoice): Promise<Launch>;

export declare const launchTemplate: typeof templates.launchTemplate;

declare function launchTemplate_2(options: TemplateLaunch): Promise<Launch>;

declare interface Layout<T> {
    write(value: T, output: ByteWriter): void;
    read(input: ByteReader): T;
    readonly fixedSize?: number;
    weigh?(this: void, value: T, counted: Set<ArrayBufferLike>): number;
}

declare interface Layout_2 {
    readonly layers: readonly (readonly string[])[];
    readonly results: readonly string[];
}

declare interface Line {
    readonly name: string;
    readonly detector?: string;
    readonly down?: readonly string[];
    readonly metrics?: readonly string[];
    readonly product?: string;
}

declare interface LineReport {
    readonly name?: string;
    readonly runs: readonly RunReport[];
}

declare interface ListedRun extends Span {
    readonly name: string;
    readonly line?: string;
    readonly product?: string;
}

export declare interface LiveJob extends StreamJob {
    readonly archive: string;
    readonly dispatch?: Dispatch;
}

export declare function livePipeline(root: Root, job: LiveJob): PCollection<TallyEntries>;

export declare function liveScoringPipeline(root: Root, job: ScoreJob): PCollection<TallyEntries>;

export declare interface LiveSettings {
    readonly models?: string;
    readonly formulas?: string;
    readonly server?: string;
    readonly ttlMs: number;
    readonly timeoutMs?: number;
}

export declare interface LiveWriter {
    write(batch: RowBatch): Promise<void>;
    flush(): Promise<void>;
    close(): Promise<void>;
}

export declare interface LoadedPlant extends ParsedPlant {
    readonly tableFiles: readonly string[];
}

export declare function loadPlant(path: string, { untrained }?: Pick<ParseOptions, "untrained">): Promise<LoadedPlant>;

export declare function loadRuleTests(file: string): Promise<RuleSuite>;

export declare interface LoggedMessage extends AlertRow {
    readonly channel: string;
    readonly kind: ChannelKind;
    readonly to: string;
    readonly state: Message_2["state"];
    readonly tries: number;
    readonly ended: number | null;
    readonly snoozed_until?: number;
    readonly cause?: string;
}

declare interface Machines {
    readonly tempLocation?: string;
    readonly serviceAccount?: string;
    readonly network?: string;
    readonly subnetwork?: string;
    readonly privateIps?: boolean;
    readonly workerZone?: string;
    readonly machineType?: string;
    readonly workers?: number;
    readonly maxWorkers?: number;
    readonly kmsKey?: string;
    readonly experiments?: readonly string[];
    readonly labels?: Readonly<Record<string, string>>;
}

export declare function makeReport(job: ReportJob): Promise<ReportResult>;

declare interface ManyModels {
    readonly kind: "stream";
    readonly uri: string;
    readonly allowed: readonly string[];
    readonly column: string;
    readonly routing: Routing_2;
    readonly shards: number;
    readonly cacheSize: number;
}

declare interface Mark {
    readonly beatMs?: number;
    readonly watchers?: readonly WatcherMark[];
    readonly missed?: SpansByName;
}

export declare function measureCost(options: CostOptions): Promise<Cost>;

export declare interface Message {
    readonly body: Uint8Array;
    readonly source: string;
    readonly metric?: string;
    readonly ts?: string | number | Fault;
    readonly publishedMs?: number;
    readonly encoding?: "json" | "metriquita";
}

declare interface Message_2 extends Recipient {
    readonly row: AlertRow;
    readonly queuedMs: number;
    readonly state: "waiting" | Ending;
    readonly tries: number;
    readonly doubts: number;
    readonly firstTryMs?: number;
    readonly snoozedUntilMs?: number;
    readonly endedMs?: number;
    readonly cause?: string;
}

export declare function messageLog(archive: string, warn?: (message: string) => void): Promise<LoggedMessage[]>;

declare type Meter = (charge: Charge) => void;

declare type Method = (typeof METHODS)[number];

declare const METHODS: readonly ["naive", "smoothing", "trend"];

export declare interface Metric extends Specification {
    readonly name: string;
    readonly id: string;
    readonly origin: "measured" | "calculated" | "predicted";
    readonly maxAgeMs: number;
    readonly hasOwnMaxAge?: true;
    readonly hold: boolean;
    readonly isLow?: true;
    readonly counter?: Counter;
    readonly valid?: {
        readonly min?: number;
        readonly max?: number;
    };
    readonly unit?: string;
    readonly products?: readonly (Specification & {
        readonly product: string;
    })[];
    readonly lineId?: string;
    readonly machineId?: string;
    readonly deviceId?: string;
    readonly lab?: {
        readonly stamps: string;
        readonly withinMs: number;
    };
    readonly holdsStamps?: true;
}

declare interface MetricFigures extends Specification {
    readonly metric: string;
    readonly metricId: string;
    readonly unit?: string;
    readonly count: number;
    readonly mean: number | null;
    readonly stddev: number | null;
    readonly min: number | null;
    readonly max: number | null;
    readonly below: number;
    readonly above: number;
    readonly cpk: number | null;
    readonly picture?: Picture;
}

declare type MetricLabel = Pick<Chunk, "metricId" | "name">;

export declare interface MetricRow {
    readonly metric: string;
    readonly metric_id: string;
    readonly ts: number;
    readonly value: number;
    readonly line_id?: string;
    readonly machine_id?: string;
    readonly device_id?: string;
    readonly model?: string;
    readonly model_version?: string;
}

export declare const metriquitaCoder: MillraceCoder<Reading>;

export declare interface MillraceCoder<T> extends Coder<T>, Pick<Layout<T>, "weigh"> {
    toBytes(value: T): Uint8Array;
    fromBytes(bytes: Uint8Array): T;
}

declare interface Mismatch {
    readonly subject: Subject;
    readonly differences: readonly Difference_2[];
    readonly actual: readonly Point<Value>[];
}

declare interface MissingMetric {
    readonly metric: string;
    readonly nearest?: string;
}

export declare interface Mode {
    readonly example: string;
    readonly source?: () => Promise<OpenSource>;
    readonly feed?: () => Promise<FeedMode>;
    readonly sink?: () => Promise<(settings: SinkSettings) => Sink>;
}

export declare interface Model {
    readonly name: string;
    score(input: Tensor, unwanted?: AbortSignal): Promise<Scores>;
    close(): void;
}

export declare const MODEL_TYPES: {
    readonly TENSORFLOW: 0;
    readonly TENSORFLOWSAVED: 1;
    readonly PMML: 2;
    readonly ONNX: 3;
    readonly SERVER: 4;
    readonly CUSTOM: 5;
};

declare interface ModelChange {
    readonly fromMs?: number;
    readonly model?: SingleModel | ModelPanel;
}

export declare interface ModelDescriptor {
    name?: string;
    description?: string;
    dataType?: string;
    modeltype?: number;
    data?: Uint8Array;
    location?: string;
    version?: string;
    appliesFromMs?: number;
    removed?: boolean;
    output?: string;
    format?: string;
    issuedAtMs?: number;
    sha256?: string;
}

declare type ModelFields = (absolutePath: string, output?: string, format?: string) => Fields;

declare interface ModelFile {
    readonly kind: "file";
    readonly path: string;
    readonly output?: string;
    readonly name?: string;
    readonly version?: string;
    readonly format?: string;
    readonly confidence?: readonly string[];
}

export declare interface ModelFormat<Loaded = CustomPredictor> {
    recognises(bytes: Uint8Array, place: string): boolean;
    load(bytes: Uint8Array, place: string): Loaded;
}

export declare interface ModelOutcome {
    readonly name: string;
    readonly state: "deployed" | "reloaded" | "unchanged" | "removed" | "failed";
    readonly version?: string;
    readonly previous?: string;
    readonly reason?: string;
}

export declare interface ModelPanel {
    readonly kind: "panel";
    readonly policy: Policy;
    readonly members: readonly PanelMember[];
}

export declare interface ModelQuery {
    readonly sql: string;
    readonly columns: readonly string[];
    readonly warnings: readonly string[];
}

declare interface ModelServer {
    readonly kind: "server";
    readonly address: string;
    readonly name: string;
    readonly version?: string;
    readonly output?: string;
    readonly timeoutMs: number;
    readonly confidence?: readonly string[];
}

export declare function modelsOf(rules: readonly Pick<PredictionRule, "model">[]): SingleModel[];

export declare type ModelSource = SingleModel | ModelPanel | ModelTimeline;

declare interface ModelTimeline {
    readonly kind: "timeline";
    readonly changes: readonly ModelChange[];
    readonly output?: string;
}

export declare interface ModelTrouble {
    readonly prediction: string;
    readonly message: string;
    readonly isGone: boolean;
}

declare interface Naive {
    readonly method: "naive";
    readonly season: readonly number[];
}

export declare interface NamedReading {
    readonly metric: string;
    readonly ts: number;
    readonly value: number;
}

declare const NAMES: {
    run: string[];
    start: string[];
    end: string[];
    line: string[];
    product: string[];
};

declare type Names = Pick<Plant, "metrics" | "maxAgeMs">;

declare type NumericScorer = (columns: readonly Float64Array[], rows: number) => Float64Array | Promise<Float64Array>;

export declare interface Observations {
    readonly name: string;
    readonly times: Float64Array;
    readonly values: Float64Array;
    readonly regressors?: readonly {
        readonly name: string;
        readonly values: Float64Array;
    }[];
    readonly keyColumns?: readonly string[];
}

declare interface OneModel {
    readonly kind: "file";
    readonly path: string;
    readonly name: string;
    readonly version: string;
}

declare interface OpenFile {
    readonly serial: number;
    readonly start: number;
}

export declare function openModel(source: ModelSource): Promise<Model>;

declare type OpenSource = (uris: readonly string[], plant: Plant, options: SourceOptions) => Promise<Source>;

declare const OPERATORS: {
    "+": FormulaFunction;
    "-": FormulaFunction;
    "*": FormulaFunction;
    "/": FormulaFunction;
    "%": FormulaFunction;
    "^": FormulaFunction;
    "<": FormulaFunction;
    "<=": FormulaFunction;
    ">": FormulaFunction;
    ">=": FormulaFunction;
    "==": FormulaFunction;
    "!=": FormulaFunction;
    and: FormulaFunction;
    or: FormulaFunction;
    not: FormulaFunction;
    negate: FormulaFunction;
};

export declare type Output = (typeof ALL_OUTPUTS)[number];

declare type OutsideRules = "config" | "modelStream" | "allowModels";

declare const OWNER_FIELDS: {
    readonly metrics: "metric_id";
    readonly rollups: "metric_id";
    readonly states: "detector";
    readonly alerts: "alert";
    readonly rejected: "source";
};

declare interface Pace {
    readonly speed: number;
    readonly shift?: boolean;
    readonly signal?: AbortSignal;
    readonly clock?: WallClock;
}

export declare type Pack = readonly Chunk[];

export declare function pack(plant: Plant, name?: string): Transform<PCollection<Reading> | PCollection<NamedReading>, PCollection<Pack>>;

export declare const packCoder: MillraceCoder<readonly Chunk[]>;

export declare interface PanelMember {
    readonly model: SingleModel;
    readonly columns?: readonly number[];
}

declare interface Parameter {
    readonly name: string;
    readonly label: string;
    readonly helpText: string;
    readonly isOptional?: boolean;
}

export declare interface ParsedPlant {
    readonly plant: Plant;
    readonly warnings: string[];
}

export declare interface ParseOptions {
    readonly path?: string;
    readonly modelFields?: ModelFields;
    readonly tableColumns?: TableColumns;
    readonly untrained?: string;
}

export declare function parsePeriod(text: string): Period;

export declare function parsePlant(text: string, options?: ParseOptions): ParsedPlant;

export declare type Period = {
    readonly ms: number;
} | {
    readonly months: number;
};

declare interface Picture {
    readonly low: number;
    readonly high: number;
    readonly bins: readonly {
        readonly inside: number;
        readonly outside: number;
    }[];
    readonly trend: readonly TrendPoint[];
}

export declare type Piece = Segment | OpenFile;

declare interface Place {
    readonly project: string;
    readonly region: string;
}

declare class Plan {
    readonly dialect: Dialect;
    readonly roundsOnce: boolean;
    constructor(dialect: Dialect, roundsOnce: boolean);
    read(name: string): string;
    store(sql: string, bound?: number): string;
    bound(sql: string): number;
    greatestBound(values: readonly string[]): number;
    layOut(results: readonly string[], prefix: string): Layout_2;
}

export declare interface PlanSpec extends RuleOptions {
    readonly plant: Plant;
    readonly outputs: readonly Output[];
    readonly refusedDescriptors?: number;
}

export declare interface Plant {
    readonly timezone: string;
    readonly maxAgeMs: number;
    readonly latenessMs: number;
    readonly maxLeadMs: number;
    readonly spelling: Spelling;
    readonly metrics: readonly Metric[];
    readonly calculated: readonly CalculatedRule[];
    readonly rollups: RollupRule;
    readonly detectors: readonly Detector[];
    readonly alerts: readonly AlertRule[];
    readonly predictions: readonly PredictionRule[];
    readonly lines?: readonly Line[];
    readonly routing?: Routing;
}

declare interface PlantLine extends Line {
    readonly down: readonly string[];
}

export declare const plantPipeline: JobPipeline;

export declare function pmmlToSql(bytes: Uint8Array, place: string, options: SqlOptions): ModelQuery;

declare interface Point<Value> {
    readonly ts: number;
    readonly value: Value;
}

export declare type Policy = Fallback | First | Agreement | Canary;

declare interface PredictionRule {
    readonly name: string;
    readonly stepMs: number;
    readonly input: WindowInput | FeatureInput;
    readonly model: ModelSource;
    readonly isShadow?: true;
}

declare interface Predictions {
    readonly columns: readonly (readonly Cell[])[];
    readonly refused: Uint32Array;
    readonly faults?: ReadonlyMap<number, string>;
}

export declare const predictiveScoring: (plant: Plant, options?: TransformOptions<"predictions"> | undefined) => RuleTransform<"metrics">;

export declare const predictiveScoringPipeline: JobPipeline;

export declare interface Predictor {
    readonly name?: string;
    readonly inputs: readonly Field[];
    readonly isPositional?: boolean;
    readonly rowShape?: readonly number[];
    readonly outputs: readonly Field[];
    knows?(text: string): boolean;
    ready?(): Promise<void>;
    predict(columns: readonly InputColumn[], rows: number): Promise<Predictions>;
    numeric(output?: string): NumericScorer;
    close?(): void;
}

declare interface Prepared {
    readonly build: Build;
    readonly name: string;
    readonly clearWay?: () => Promise<unknown>;
    readonly labels?: Readonly<Record<string, string>>;
}

export declare function prepareForecast(options: ForecastOptions, asks?: boolean): Promise<ForecastJob>;

export declare function prepareJob(options: RunOptions): Promise<Job>;

export declare function prepareLiveJob(options: StreamOptions, runId: string): Promise<LiveJob>;

export declare function prepareRecovery(options: RecoveryOptions): Promise<RecoveryJob>;

export declare function prepareReport(options: ReportOptions, outputs?: readonly string[]): Promise<ReportJob>;

export declare function prepareScoring(options: ScoreOptions, asks?: boolean): Promise<ScoreJob>;

export declare function prepareTraining(options: TrainingSetOptions, outputs?: readonly string[]): Promise<TrainingJob>;

declare interface Progress {
    readonly writtenMs: number;
    readonly settledMs?: number;
    readonly watchers: readonly WatcherMark[];
}

export declare function publishDescriptor(to: string, given: ModelDescriptor): Promise<string>;

declare interface Published {
    readings: number;
    gaps: number;
    first_ts: number | null;
    last_ts: number | null;
}

declare interface PublishTimes {
    readonly oldestMs: number;
    readonly newestMs: number;
}

declare const QUALITY_CODES: readonly ["da", "ua", "aveva", "ignition", "flag"];

declare type QualityCodes = (typeof QUALITY_CODES)[number];

export declare interface QueryOptions {
    readonly sink: string;
    readonly archive: string;
    readonly metric: string;
    readonly from: number | string;
    readonly to: number | string;
    readonly plant?: Plant;
}

export declare interface QueryResult {
    readonly row: RollupRow;
    readonly storedWindows: number;
    readonly warnings: readonly string[];
}

export declare function queryRollup(options: QueryOptions): Promise<QueryResult>;

declare function read(uris: readonly string[], plant: Plant, options?: SourceOptions): Promise<Source>;

export declare interface Reading {
    readonly metricId: string;
    readonly ts: number;
    readonly value: number;
}

declare interface ReadingColumns {
    readonly metrics: readonly MetricLabel[];
    readonly slots: Uint32Array;
    readonly times: Float64Array;
    readonly values: Float64Array;
}

export declare interface ReadingRow {
    readonly metric: string;
    readonly metric_id: string;
    readonly ts: number;
    readonly value: number | null;
}

export declare function readInOrder(reader: ArchiveReader, selection: Selection_2, batchEntries?: number): AsyncGenerator<ReadingColumns>;

export declare function readLabels(uri: string, settings: TimeSettings, prediction?: string, named?: LabelColumnNames): Promise<Labels>;

declare interface Recipient {
    readonly channel: string;
    readonly kind: ChannelKind;
    readonly target: string;
}

export declare interface RecordBatch {
    readonly source: string;
    readonly names: readonly string[];
    readonly columns: readonly (readonly TextCell[])[];
    readonly lines: readonly number[];
    readonly decimalComma: boolean;
    readonly isSparse?: boolean;
    readonly isTyped?: boolean;
    readonly bad: readonly BadRecord[];
}

export declare function recover(options: RecoveryOptions): Promise<Recovery>;

export declare interface Recovery {
    readonly dryRun: boolean;
    readonly read: number;
    readonly rejected: number;
    readonly sinks: readonly {
        readonly uri: string;
        readonly differences: readonly Difference[];
        readonly retiredLate: number;
    }[];
    readonly writtenMs?: number;
    readonly isUnfinished: boolean;
    readonly usedOtherRules: boolean;
    readonly troubles: readonly ModelTrouble[];
    readonly missed?: readonly {
        readonly prediction: string;
        readonly spans: readonly Span[];
    }[];
}

export declare interface RecoveryJob extends RecoverySettings {
    readonly sources: {
        readonly own?: Source;
        readonly other?: Source;
    };
}

export declare interface RecoveryOptions extends Omit<RunOptions, "sources" | "blockMs"> {
    readonly sources?: readonly string[];
    readonly archive: string;
    readonly dryRun?: boolean;
}

export declare function recoveryPipeline(root: Root, { sources, ...settings }: RecoveryJob): PCollection<Recovery>;

declare interface RecoverySettings {
    readonly plant: Plant;
    readonly outputs: readonly Output[];
    readonly archive: ArchiveSettings;
    readonly sinks: readonly SinkSettings[];
    readonly backfill?: Span;
    readonly dryRun: boolean;
}

declare function refuseUpdate({ update }: DataflowSettings): void;

declare interface Region {
    readonly kind: RegionKind;
    readonly owners: readonly string[];
    readonly span: Span;
    readonly grid?: {
        readonly sizeMs: number;
        readonly offsetMs: number;
        readonly timezone: string;
    };
}

declare type RegionKind = keyof typeof OWNER_FIELDS;

export declare function registerMode(scheme: string, mode: Mode): void;

export declare function registerModel(file: string, plant: Plant, prediction: string, options?: RegisterOptions): Promise<{
    name: string;
    version: string;
}>;

export declare function registerModelFormat(name: string, format: ModelFormat): void;

export declare interface RegisterOptions {
    readonly registry?: string;
    readonly name?: string;
    readonly alias?: string;
    readonly format?: string;
    readonly output?: string;
}

declare interface Regressor {
    readonly kind: "regressor";
    readonly name: string;
    readonly mean: number;
    readonly deviation: number;
    readonly low: number;
    readonly high: number;
    readonly future: readonly (number | null)[];
}

declare type Regressors = (name: string) => number | undefined;

declare interface Rehearsal {
    readonly uploads: readonly {
        url: string;
        bytes: number;
        sha256: string;
    }[];
    readonly requests: readonly Request_2[];
}

export declare interface RejectedRow {
    readonly source: string;
    readonly line: number;
    readonly reason: string;
    readonly text: string;
}

declare interface Rejections {
    readonly count: number;
    readonly first: RejectedRow;
}

export declare interface ReplayOptions extends Pace {
    readonly sources: readonly string[];
    readonly sinks: readonly string[];
    readonly plant?: Plant;
    readonly from?: number;
    readonly to?: number;
    readonly format?: FileFormat;
}

export declare function replayReadings(options: ReplayOptions): Promise<ReplaySummary>;

export declare interface ReplaySummary extends Readonly<Published>, Pick<Summary, "rejected" | "rejections"> {
    readonly slipped_ms: number;
}

declare interface Report_2 {
    readonly timezone: string;
    readonly period: Span;
    readonly basis: "file" | "state" | "days";
    readonly lines: readonly LineReport[];
    readonly whyEmpty?: string;
    readonly losses: readonly string[];
    readonly notes: readonly string[];
}
export { Report_2 as Report }

export declare interface ReportJob {
    readonly scope: ReportScope;
    readonly spec: Omit<PlanSpec, "outputs">;
    readonly source: Source;
    readonly archivesWithin?: (span: Span) => Promise<Source>;
}

declare interface ReportLine extends Omit<PlantLine, "name"> {
    readonly name?: string;
    readonly isRest?: true;
}

export declare interface ReportOptions extends Pick<RunOptions, Shared_3 | OutsideRules> {
    readonly runs?: string;
    readonly runColumns?: RunColumnNames;
    readonly states?: readonly string[];
    readonly maxBreakMs?: number;
    readonly lines?: readonly string[];
    readonly metrics?: readonly string[];
}

export declare function reportPage(whole: Report_2): string;

export declare interface ReportResult {
    readonly report: Report_2;
    readonly input: Pick<Summary, "read" | "rejected" | "rejections" | "missing" | "predictions" | "first_ts" | "last_ts">;
}

export declare interface ReportRow {
    readonly version: 1;
    readonly line: string | null;
    readonly run: string;
    readonly product: string | null;
    readonly start: number;
    readonly end: number;
    readonly partial: boolean;
    readonly duration_ms: number;
    readonly uptime: number | null;
    readonly stops: number | null;
    readonly down_ms: number | null;
    readonly unknown_ms: number | null;
    readonly metric: string;
    readonly metric_id: string;
    readonly unit: string | null;
    readonly count: number;
    readonly mean: number | null;
    readonly stddev: number | null;
    readonly min: number | null;
    readonly max: number | null;
    readonly target: number | null;
    readonly lower: number | null;
    readonly upper: number | null;
    readonly nonconforming: number | null;
    readonly cpk: number | null;
}

export declare function reportRows({ lines }: Report_2): Generator<ReportRow>;

declare interface ReportScope {
    readonly plant: Plant;
    readonly basis: Basis;
    readonly period: Span;
    readonly lines: readonly ReportLine[];
    readonly metrics?: readonly string[];
}

declare interface Request_2 {
    readonly method: "POST" | "PUT";
    readonly url: string;
    readonly body: Body_2;
}

declare const RESULT_KINDS: readonly ["scores", "rejected"];

declare type ResultKind = (typeof RESULT_KINDS)[number];

declare interface ResultLayout extends Readonly<Record<ResultKind, readonly Column_2[]>> {
    readonly keyCount: number;
}

declare interface ResultSinkSettings {
    readonly uri: string;
    readonly runId: string;
    readonly sinkId: string;
    readonly layout: ResultLayout;
    readonly format?: FileFormat;
    readonly live: boolean;
}

export declare interface Retirement {
    readonly name: string;
    readonly version: string;
    readonly state: "waiting" | "unloaded" | "failed";
    readonly dueMs: number;
    readonly reason?: string;
}

declare type Role = keyof typeof NAMES;

export declare interface RollupRow {
    readonly metric: string;
    readonly metric_id: string;
    readonly start: number;
    readonly end: number;
    readonly count: number;
    readonly sum: number | null;
    readonly mean: number | null;
    readonly min: number | null;
    readonly max: number | null;
    readonly first: number | null;
    readonly last: number | null;
    readonly stddev: number | null;
    readonly time_mean: number | null;
    readonly covered: number;
    readonly deltasum: number | null;
}

declare interface RollupRule {
    readonly windowsMs: readonly number[];
    readonly offsetMs: number;
}

export declare const rollups: (plant: Plant, options?: TransformOptions<"rollups"> | undefined) => RuleTransform<"rollups">;

export declare const rollupsPipeline: JobPipeline;

export declare interface Route {
    readonly alert: string;
    readonly channels: readonly string[];
    readonly watch: {
        readonly detector: string;
        readonly state: string;
    } | {
        readonly when: string;
    };
    readonly message?: string;
}

export declare interface Routing {
    readonly channels: readonly Channel[];
    readonly routes: readonly Route[];
    readonly serveUrl?: string;
    readonly linkLifeMs: number;
    readonly tooOldMs: number;
}

declare type Routing_2 = (typeof ROUTINGS)[number];

declare const ROUTINGS: readonly ["key", "broadcast"];

declare type Row = RowsByKind[RowKind];

export declare type RowBatch<Kind extends RowKind = RowKind> = {
    [K in Kind]: {
        readonly kind: K;
        readonly rows: readonly RowsByKind[K][];
    };
}[Kind];

export declare function rowBatchCoder<Kind extends RowKind = RowKind>(): MillraceCoder<RowBatch<Kind>>;

declare type RowChange = "added" | "changed" | "removed";

export declare type RowKind = keyof RowsByKind;

declare interface RowsByKind {
    metrics: MetricRow;
    rollups: RollupRow;
    states: StateRow;
    alerts: AlertRow;
    readings: ReadingRow;
    late: LateRow;
    rejected: RejectedRow;
    forecasts: ForecastRow;
}

export declare interface RowsSpec {
    readonly plan: PlanSpec;
    readonly prediction: string;
    readonly ends: readonly number[];
}

export declare interface RuleOptions {
    readonly from?: number;
    readonly to?: number;
    readonly blockMs?: number;
    readonly countEveryMetric?: boolean;
}

export declare interface RuleResults<Kind extends RowKind = RowKind> {
    readonly rows: PCollection<RowBatch<Kind>>;
    readonly tallies: PCollection<TallyEntries>;
}

export declare interface RuleSuite {
    readonly path: string;
    readonly plant: Plant;
    readonly warnings: readonly string[];
    readonly tests: readonly RuleTest[];
}

declare interface RuleTest {
    readonly name: string;
    readonly line: number;
    readonly clock: Clock_2;
    readonly readings: ReadonlyMap<string, readonly Point<number>[]>;
    readonly fromMs?: number;
    readonly untilMs?: number;
    readonly tolerance?: number;
    readonly expectations: readonly Expectation[];
}

export declare interface RuleTestResult {
    readonly mismatches: readonly Mismatch[];
    readonly errors: readonly string[];
}

export declare type RuleTransform<Kind extends RowKind = RowKind> = Transform<PCollection<Pack>, RuleResults<Kind>>;

declare interface Run extends Span {
    readonly name: string;
    readonly product?: string;
    readonly isPartial: boolean;
    readonly readings: Span;
}

declare type RunColumnNames = Readonly<Partial<Record<Role, string>>>;

export declare function runDirect(build: Build, meter?: Meter): Promise<void>;

export declare class RunError extends Error {
    readonly name = "RunError";
}

export declare function runForecast(options: ForecastOptions): Promise<ForecastSummary>;

export declare type Runner = (typeof RUNNERS)[number];

export declare interface RunnerChoice {
    readonly runner?: Runner;
    readonly jobEndpoint?: string;
    readonly dataflow?: DataflowChoice;
    readonly cancel?: AbortSignal;
}

declare const RUNNERS: readonly ["direct", "prism", "flink", "portable", "dataflow"];

export declare interface RunnerSettings extends RunnerChoice {
    readonly streaming: boolean;
    readonly live?: boolean;
}

export declare interface RunOptions extends Pick<RuleOptions, "from" | "to" | "blockMs">, RunnerChoice {
    readonly plant: Plant;
    readonly sources: readonly string[];
    readonly sinks: readonly string[];
    readonly only?: readonly Output[];
    readonly format?: FileFormat;
    readonly splitBytes?: number;
    readonly archive?: string;
    readonly config?: LiveSettings;
    readonly modelStream?: string;
    readonly allowModels?: readonly string[];
}

declare interface RunOutput {
    readonly rows: readonly PCollection<RowBatch>[];
    readonly tallies: readonly PCollection<TallyEntries>[];
    readonly packs?: PCollection<readonly Chunk[]>;
}

export declare function runPlant(options: RunOptions): Promise<Summary>;

declare interface RunReport extends Run {
    readonly activity?: Activity;
    readonly extent?: Span;
    readonly metrics: readonly MetricFigures[];
}

export declare function runRuleTest(whole: Plant, test: RuleTest): Promise<RuleTestResult>;

export declare function runStream(options: StreamOptions): Promise<Summary>;

export declare interface Sample extends Label {
    readonly slot: number;
}

declare interface SampleReport {
    readonly ts: number;
    readonly measured: number;
    readonly predicted: number;
    readonly baseline: number | null;
    readonly part: "fitted" | "pending" | "held_out";
}

declare interface Scope {
    readonly spans: readonly Span[];
    readonly limit: {
        readonly from?: number;
        readonly to?: number;
    };
    readonly computedMetricIds: readonly string[];
    readonly rolledUpMetricIds: readonly string[];
    readonly passedMetricIds?: readonly string[];
    readonly forecastMetrics?: readonly string[];
    readonly rollups: RollupRule;
    readonly timezone: string;
    readonly detectors: readonly string[];
    readonly alerts: readonly string[];
    readonly sources: readonly string[];
}

declare interface Score {
    readonly method: Method;
    readonly seasonality: Seasonality;
    readonly mae: number;
    readonly rmse: number;
    readonly smape: number;
}

declare interface ScoreJob {
    readonly runId: string;
    readonly scoring: Scoring;
    readonly sources: readonly string[];
    readonly selection: Selection_3;
    readonly sinks: readonly Destination[];
    readonly splitBytes?: number;
    readonly delayMs: number;
    readonly stateFolder: string;
}

export declare interface ScoreOptions extends RunnerChoice {
    readonly model?: string;
    readonly modelName?: string;
    readonly modelVersion?: string;
    readonly modelStream?: string;
    readonly routeBy?: string;
    readonly routing?: Routing_2;
    readonly allowModels?: readonly string[];
    readonly shards?: number;
    readonly modelCache?: number;
    readonly sources: readonly string[];
    readonly sinks: readonly string[];
    readonly keys: readonly string[];
    readonly inputs?: readonly string[];
    readonly experiment?: Experiment;
    readonly format?: FileFormat;
    readonly splitBytes?: number;
    readonly delayMs?: number;
    readonly state?: string;
    readonly signal?: AbortSignal;
    readonly onTally?: (entries: TallyEntries) => void;
}

export declare function scoreRecords(options: ScoreOptions): Promise<ScoreSummary>;

export declare interface Scores {
    readonly values: Float64Array;
    readonly confidences?: Float64Array;
    readonly version?: string;
}

export declare interface ScoreSummary extends Pick<Summary, "read" | "rejected" | "rejections"> {
    readonly scored: number;
    readonly groups?: readonly {
        readonly name: string;
        readonly count: number;
    }[];
}

declare interface Scoring<Model = OneModel | ManyModels> {
    readonly model: Model;
    readonly keys: readonly string[];
    readonly inputs?: readonly string[];
    readonly experiment?: Experiment;
    readonly layout: ResultLayout;
    readonly atMs?: number;
}

declare interface Season {
    readonly name: keyof typeof CYCLES;
    readonly harmonics: number;
}

declare const SEASONALITIES: readonly ["additive", "multiplicative"];

declare type Seasonality = (typeof SEASONALITIES)[number];

declare interface Segment extends Span {
    readonly firstKey: string;
    readonly lastKey: string;
    readonly entries: number;
    readonly group: string;
    readonly digest: string;
}

declare interface SegmentStore {
    locate(day: string, name: string): string;
    days(): Promise<string[]>;
    list(day: string): Promise<string[]>;
    read(day: string, name: string): Promise<Buffer | undefined>;
    write(day: string, name: string, bytes: Buffer): Promise<void>;
    remove(day: string, name: string): Promise<void>;
    exclusively(work: (confirmHeld: () => void) => Promise<void>, giveUp?: AbortSignal): Promise<void>;
}

declare interface Selection_2 {
    readonly span: Span;
    readonly metricIds?: readonly string[];
}
export { Selection_2 as Selection }

declare interface Selection_3 {
    readonly names: readonly string[];
    readonly others?: boolean;
    readonly labels?: readonly string[];
}

export declare function sendTestMessage(options: TestMessageOptions): Promise<TestResult[]>;

declare interface Series {
    readonly times: Float64Array;
    readonly values: Float64Array;
}

declare interface SeriesOutputs {
    pieces: SeriesPiece;
    rejected: RowBatch<"rejected">;
    tallies: TallyEntries;
}

export declare interface SeriesPiece extends Chunk {
    readonly keyColumns?: readonly string[];
    readonly regressors: readonly {
        readonly name: string;
        readonly values: Float64Array;
    }[];
}

export declare const seriesPieceCoder: MillraceCoder<SeriesPiece>;

declare interface SeriesReport {
    readonly metric: string;
    readonly method: Method;
    readonly seasonality: Seasonality;
    readonly step: string;
    readonly points: number;
    readonly folds: number;
    readonly mae: number | null;
    readonly rmse: number | null;
    readonly smape: number | null;
    readonly naive_mae: number | null;
    readonly smoothing_mae: number | null;
    readonly trend_mae: number | null;
    readonly notes: string;
}

declare type SeriesSource = Transform<Root, Collections<SeriesOutputs>>;

export declare function setCoder<T>(collection: PCollection<T>, coder: Coder<T>): PCollection<T>;

declare type Shared = "plant" | "sources" | "config" | "modelStream" | "allowModels";

declare type Shared_2 = "plant" | "sources" | "blockMs" | "config" | "modelStream" | "allowModels";

declare type Shared_3 = "plant" | "sources" | "from" | "to" | "blockMs";

declare interface SilentRule {
    readonly kind: "calculated" | "prediction" | "monitor" | "rollups" | "detector" | "alert";
    readonly name: string;
    readonly cause: string;
}

declare type SingleModel = ModelFile | ModelServer;

export declare interface Sink {
    check(): Promise<void>;
    openWriter(purpose?: "recovery"): SinkWriter;
    openLiveWriter?(): LiveWriter;
    writeSummary?(summary: object): Promise<void>;
    commit(receipts: readonly string[], scope: Scope, summary: object): Promise<void>;
    abort(): Promise<void>;
    survey?(): Promise<{
        exists: boolean;
        format?: FileFormat;
    }>;
    read?(regions: readonly Region[]): AsyncIterable<readonly Row[]>;
    replace?(receipts: readonly string[], regions: readonly Region[]): Promise<void>;
    lateSources?(source: string, steady: boolean): Promise<string[] | undefined>;
    retireLate?(areDone: (rows: readonly LateRow[]) => Promise<boolean[]>): Promise<number>;
}

declare function sinks(uris: readonly string[], format?: FileFormat, plant?: Plant): Promise<SinkSettings[]>;

export declare interface SinkSettings {
    readonly uri: string;
    readonly format?: FileFormat;
    readonly runId: string;
    readonly startedAt: number;
    readonly launcher?: Launcher;
    readonly writesForecasts?: true;
    readonly windows?: {
        readonly rollups: RollupRule;
        readonly timezone: string;
    };
}

export declare interface SinkWriter {
    write(batch: RowBatch): Promise<void>;
    remove?(batch: RowBatch): Promise<void>;
    close(): Promise<string[]>;
}

declare interface Size {
    readonly text: string;
    readonly layers: number;
    readonly columns: number;
}

declare interface Skipped {
    readonly metric: string;
    readonly reason: string;
}

declare interface Smoothing {
    readonly method: "smoothing";
    readonly level: number;
    readonly slope: number;
    readonly damping: number;
    readonly season: readonly number[];
}

export declare interface Snooze {
    readonly alert: string;
    readonly untilMs: number;
}

export declare function snoozesOf(archive: string, now?: () => number): SnoozeStore;

export declare interface SnoozeStore {
    list(): Promise<Snooze[]>;
    set(alert: string, forMs: number): Promise<Snooze>;
    lift(alert: string): Promise<void>;
}

export declare type Source = Transform<Root, Collections<SourceOutputs>>;

export declare interface SourceOptions {
    readonly sinks?: readonly string[];
    readonly archive?: string;
    readonly archiveSpan?: Span;
    readonly splitBytes?: number;
}

export declare interface SourceOutputs {
    packs: readonly Chunk[];
    rejected: RowBatch<"rejected">;
    tallies: TallyEntries;
}

declare interface Span {
    readonly start: number;
    readonly end: number;
}

declare type SpansByName = readonly (readonly [name: string, spans: readonly Span[]])[];

declare interface Specification {
    readonly lower?: number;
    readonly upper?: number;
    readonly target?: number;
}

declare interface Spelling {
    readonly qualityCodes?: QualityCodes;
    readonly dateOrder?: "dmy" | "mdy" | "ymd";
    readonly repeatedHour?: "earlier" | "later" | "file_order";
    readonly decimalMark?: "point" | "comma";
    readonly columns?: ColumnNames;
}

declare type SpellingSetting = "date_order" | "decimal_mark" | "quality_codes";

declare interface Spread {
    readonly fixed: number;
    readonly growth: number;
}

export declare type SqlDialect = keyof typeof DIALECTS;

export declare interface SqlOptions {
    readonly dialect: SqlDialect;
    readonly table: string;
    readonly keys?: readonly string[];
    readonly columns?: Readonly<Record<string, string>>;
    readonly roundOnce?: boolean;
}

declare interface StateAlert {
    readonly kind: "state";
    readonly name: string;
    readonly detector: string;
    readonly state: string;
    readonly forMs: number;
}

export declare const stateChanges: (plant: Plant, options?: TransformOptions<"states" | "alerts"> | undefined) => RuleTransform<"states" | "alerts">;

export declare const stateChangesPipeline: JobPipeline;

export declare interface StateRow {
    readonly detector: string;
    readonly ts: number;
    readonly from: string;
    readonly to: string;
}

declare interface StateStretch extends Span {
    readonly state: string;
    readonly isStop: boolean;
}

declare const STATISTICS: readonly ["count", "sum", "mean", "min", "max", "first", "last", "stddev", "time_mean", "covered", "deltasum"];

export declare interface Step {
    readonly text: string;
    readonly steps: readonly Step[];
}

declare interface StepCounts {
    readonly scored: number;
    readonly skipped: number;
    readonly failed: number;
    readonly error?: string;
    readonly warning?: string;
}

declare interface SteppedFormula {
    readonly kind: "stepped";
    readonly stepMs: number;
    readonly formula: Formula;
}

declare interface StreamChoices {
    readonly carrier?: Carrier;
    readonly delayMs?: number;
    readonly shards?: number;
}

export declare interface StreamJob extends StreamSpec {
    readonly source: StreamSource;
    readonly sinks: readonly SinkSettings[];
}

export declare interface StreamOptions extends RunOptions, StreamChoices {
    readonly clock?: Clock;
    readonly notify?: boolean;
    readonly signal?: AbortSignal;
    readonly onTally?: (entries: TallyEntries) => void;
}

declare interface StreamOutputs {
    timed: TimedPack;
    packs: readonly Chunk[];
    rows: RowBatch;
    marks: Mark;
    tallies: TallyEntries;
}

export declare interface StreamResults {
    rows: RowBatch;
    marks: Mark;
    tallies: TallyEntries;
}

export declare function streamRules(stream: StreamSpec): Transform<PCollection<TimedPack>, Collections<StreamResults>>;

export declare interface StreamSettings {
    readonly carrier: Carrier;
    readonly tickMs: number;
    readonly shards: number;
    readonly slackMs?: number;
    readonly live: boolean;
    readonly rulesChange: boolean;
    readonly announcedOnly?: boolean;
    readonly resume?: Progress;
}

declare type StreamSource = Transform<Root, Collections<StreamOutputs>>;

export declare interface StreamSpec {
    readonly spec: PlanSpec;
    readonly settings: StreamSettings;
    readonly changes?: unknown;
    readonly withoutModels?: boolean;
}

declare type Subject = {
    readonly kind: "metric" | "detector" | "alert";
    readonly name: string;
} | {
    readonly kind: "rollup";
    readonly name: string;
    readonly windowMs: number;
    readonly statistic: (typeof STATISTICS)[number];
};

export declare interface Summary {
    readonly read: number;
    readonly readings: number;
    readonly duplicates: number;
    readonly late: number;
    readonly rejected: number;
    readonly conflicts: number;
    readonly sources: number;
    readonly metrics: number;
    readonly first_ts: number | null;
    readonly last_ts: number | null;
    readonly rows: Readonly<Record<"metrics" | "rollups" | "states" | "alerts", number>>;
    readonly forwarded?: number;
    readonly firings: readonly {
        readonly alert: string;
        readonly count: number;
    }[];
    readonly delivery?: DeliverySummary;
    readonly predictions: readonly (StepCounts & {
        readonly name: string;
    })[];
    readonly refused_descriptors?: number;
    readonly monitors?: readonly ({
        readonly name: string;
    } & Readonly<Record<Verdict, number>>)[];
    readonly rejections: readonly {
        readonly cause: string;
        readonly count: number;
        readonly first: RejectedRow;
    }[];
    readonly missing: readonly MissingMetric[];
    readonly silent?: readonly SilentRule[];
}

declare type Table = keyof Entries;

declare type TableColumns = (source: TableSource, column: string) => AttributeRows;

export declare function tableScoringPipeline(root: Root, job: ScoreJob): PCollection<ScoreSummary>;

declare interface TableSource {
    readonly path: string;
    readonly key?: string;
    readonly where: readonly (readonly [column: string, text: string])[];
}

export declare class Tally {
    static sum(parts: Iterable<TallyEntries>): Tally;
    table<T extends Table>(name: T): Map<string, Entries[T]>;
    add<T extends Table>(name: T, key: string, entry: Entries[T]): void;
    take(): TallyEntries;
    count(counts: Readonly<Record<string, number>>): void;
    countSteps(prediction: string, counts: StepCounts): void;
    countResults({ formula, monitor }: CalculatedRule, series: Series, span: Span): void;
    noteMissed(prediction: string, spans: readonly Span[]): void;
    countRows(batch: RowBatch): void;
    noteInput({ metricId, name, times }: Chunk): void;
    spans(): Span[];
}

export declare type TallyEntries = readonly {
    [T in Table]: readonly [T, string, Entries[T]];
}[Table][];

declare interface Template {
    readonly name: string;
    readonly description: string;
    readonly command: "run" | "recover";
    readonly streaming: boolean;
    readonly only?: readonly Output[];
    readonly parameters: readonly Parameter[];
}

export declare interface TemplateLaunch extends Omit<DataflowChoice, "image" | "stagingLocation"> {
    readonly spec: string;
    readonly sources?: readonly string[];
    readonly sinks: readonly string[];
    readonly archive?: string;
    readonly parameters?: Readonly<Record<string, string>>;
    readonly dryRun?: boolean;
}

export declare interface TemplateOptions {
    readonly plant: string;
    readonly image: string;
    readonly out: string;
}

declare namespace templates {
    export {
        launchTemplate_2 as launchTemplate,
        TemplateLaunch
    }
}

export declare interface Tensor {
    readonly shape: readonly number[];
    readonly data: Float64Array;
}

declare type Term = {
    readonly kind: "metric";
    readonly metric: string;
} | {
    readonly kind: "lag";
    readonly metric: string;
    readonly spanMs: number;
} | {
    readonly kind: "over";
    readonly aggregate: Aggregate;
    readonly metric: string;
    readonly spanMs: number;
};

declare interface TermReport {
    readonly input: string;
    readonly summary: "mean" | "stddev" | "value";
    readonly shift_ms?: number;
    readonly span_ms?: number;
    readonly weight: number;
    readonly effect: number;
}

export declare interface TestMessageOptions {
    readonly plant: Plant;
    readonly alert?: string;
    readonly channel?: string;
    readonly environment?: NodeJS.ProcessEnv;
}

export declare interface TestResult extends Recipient {
    readonly error?: string;
}

declare type TextCell = string | null;

export declare interface TimedPack {
    readonly chunks: readonly Chunk[];
    readonly sinceMs: number;
    readonly watermarkMs: number;
    readonly late?: readonly LateValue[];
}

declare type TimeSettings = Pick<Plant, "timezone" | "spelling">;

declare interface TrackerMemory {
    readonly raw?: string;
    readonly confirmed?: string;
    readonly departedAt?: number;
    readonly alerts: readonly {
        name: string;
        since: number;
        firing: boolean;
    }[];
}

export declare interface TrainedModel {
    readonly pmml: string;
    readonly evaluation: Evaluation;
}

export declare interface TrainingJob {
    readonly spec: RowsSpec;
    readonly source: Source;
    readonly rule: PredictionRule;
    readonly columns: readonly string[];
    readonly labels: Labels;
}

export declare function trainingReport(evaluation: Evaluation): string;

export declare interface TrainingRows {
    formed: FormedRows;
    unformed: UnformedRow;
    tallies: TallyEntries;
}

export declare function trainingRows(spec: RowsSpec): Transform<PCollection<Pack>, Collections<TrainingRows>>;

export declare interface TrainingSet {
    readonly samples: readonly Sample[];
    readonly unusable: readonly UnusableLabel[];
    readonly input: Pick<Summary, "read" | "rejected" | "rejections" | "missing" | "first_ts" | "last_ts">;
}

export declare interface TrainingSetOptions extends Pick<RunOptions, Shared_2> {
    readonly prediction: string;
    readonly labels: string;
    readonly labelColumns?: LabelColumnNames;
}

export declare function trainingSetPipeline(root: Root, { source, spec }: Pick<TrainingJob, "source" | "spec">): Collections<TrainingRows & {
    rejected: RowBatch<"rejected">;
}>;

export declare function trainModel(job: TrainingJob, options?: TrainOptions): Promise<TrainedModel>;

export declare interface TrainOptions extends FitOptions {
    readonly labDelayMs?: number;
    readonly onSet?: (set: TrainingSet) => Promise<void>;
}

export declare type Transform<In, Out> = (input: In, pipeline: Pipeline, proto: PTransform) => Out;

export declare interface TransformOptions<Only extends Output = Output> extends RuleOptions {
    readonly name?: string;
    readonly only?: readonly Only[];
}

declare interface Trend {
    readonly method: "trend";
    readonly level: number;
    readonly slope: number;
    readonly slots: number;
    readonly seasons: readonly Season[];
    readonly waves: readonly number[];
    readonly offset: number;
    readonly decay: number;
}

declare interface TrendPoint {
    readonly ts: number;
    readonly min: number;
    readonly mean: number;
    readonly max: number;
}

export declare interface UnformedRow {
    readonly end: number;
    readonly reason: string;
}

declare interface Unseen {
    readonly cycleMs: number;
    readonly hours: readonly number[];
    readonly low: number;
    readonly high: number;
}

export declare interface UnusableLabel {
    readonly line: number;
    readonly reason: string;
}

export declare class UsageError extends Error {
    readonly name = "UsageError";
}

declare type Value = number | string;

declare type Verdict = (typeof VERDICTS)[number];

declare const VERDICTS: readonly ["joined", "no_prediction", "too_late", "repeated"];

declare interface WallClock {
    now(): number;
    sleep(waitMs: number, signal?: AbortSignal): Promise<void>;
}

declare interface WatcherMark {
    readonly watcher: string;
    readonly asOfMs: number;
    readonly memory: TrackerMemory;
}

declare interface WindowInput {
    readonly kind: "window";
    readonly metrics: readonly string[];
    readonly windowMs: number;
    readonly resolutionMs: number;
}

export declare function writeDataset(job: TrainingJob, out: string, accepts?: (set: TrainingSet) => boolean): Promise<TrainingSet>;

declare function writeRows(sinks: readonly SinkSettings[], spec: PlanSpec, archive?: ArchiveSettings): Transform<RunOutput, PCollection<Summary>>;

export { }
