import "./is-primitive.js";

export type { Chunk, Reading } from "./core/chunk.js";
export { RunError, UsageError } from "./core/errors.js";
export { defaultMetricId } from "./core/metric-id.js";
export type { Output, PlanSpec, RuleOptions } from "./core/plan/spec.js";
export { parsePlant, type ParseOptions, type ParsedPlant } from "./core/plant/parse.js";
export type { Metric, ModelSource, Plant } from "./core/plant/plant.js";
export type {
  AlertRow,
  ForecastRow,
  LateRow,
  MetricRow,
  ReadingRow,
  RejectedRow,
  RollupRow,
  RowBatch,
  RowKind,
  StateRow,
} from "./core/rows.js";
export type { Summary } from "./core/summary.js";
export { Tally, type TallyEntries } from "./core/tally.js";

export { apply, setCoder, type Transform } from "./sdk/beam.js";
export { Collector } from "./sdk/collect.js";
export { runDirect } from "./sdk/run.js";

export { chunkCoder, packCoder } from "./coders/chunk.js";
export type { MillraceCoder } from "./coders/define.js";
export { jsonCoder, rowBatchCoder } from "./coders/json.js";
export { metriquitaCoder } from "./coders/metriquita.js";

export type { Model, Scores, Tensor } from "./models/model.js";
export { openModel } from "./models/open.js";
export type { ModelPanel, PanelMember, Policy } from "./core/panel/panel.js";
export { modelsOf } from "./core/plant/model-sources.js";
export type { CustomPredictions, CustomPredictor } from "./models/custom-format.js";
export { registerModelFormat, type ModelFormat } from "./models/formats.js";
export type { Predictor } from "./models/predictor.js";
export {
  pmmlToSql,
  type ModelQuery,
  type SqlDialect,
  type SqlOptions,
} from "./models/sql/query.js";
export { publishDescriptor } from "./io/model-stream/publish.js";
export {
  MODEL_TYPES,
  decodeDescriptor,
  delimited,
  encodeDescriptor,
  type ModelDescriptor,
} from "./proto/model-descriptor.js";

export { readInOrder } from "./io/archive/in-order.js";
export { ArchiveReader, type Piece, type Selection } from "./io/archive/reader.js";
export { holdLateFiles } from "./io/write/late-files.js";
export { EventIO } from "./io/event-io.js";
export type { Delivery, Feed, FeedMode, Message } from "./io/feed.js";
export { registerMode, type Mode } from "./io/modes.js";
export type { FileFormat, LiveWriter, Sink, SinkSettings, SinkWriter } from "./io/sink.js";
export type { Source, SourceOptions, SourceOutputs } from "./io/source.js";

export { pack, type NamedReading, type Pack } from "./transforms/pack.js";
export {
  applyRules,
  calculatedMetrics,
  predictiveScoring,
  rollups,
  stateChanges,
  type RuleResults,
  type RuleTransform,
  type TransformOptions,
} from "./transforms/rules.js";

export type { TimedPack } from "./core/stream/address.js";
export type { Carrier, Clock, StreamSettings } from "./core/stream/settings.js";
export type { LiveSettings } from "./io/config/settings.js";
export type { StreamSpec } from "./transforms/stream/plans.js";
export { streamRules, type StreamResults } from "./transforms/stream/rules.js";

export {
  calculatedMetricsPipeline,
  plantPipeline,
  predictiveScoringPipeline,
  rollupsPipeline,
  stateChangesPipeline,
} from "./pipelines/batch.js";
export { measureCost, type Cost, type CostOptions } from "./pipelines/cost.js";
export type { Difference, ModelTrouble, Recovery } from "./core/recovery/outcome.js";
export { recoveryPipeline, type RecoveryJob } from "./pipelines/recover.js";
export { prepareRecovery, recover, type RecoveryOptions } from "./pipelines/run-recovery.js";
export type { Job, JobPipeline } from "./pipelines/job.js";
export { loadPlant, type LoadedPlant } from "./pipelines/load-plant.js";
export type { Step } from "./core/explain/scene.js";
export { explainValue, type Explained, type ExplainOptions } from "./pipelines/explain.js";
export { loadRuleTests, runRuleTest } from "./pipelines/rule-tests.js";
export type { RuleSuite, RuleTestResult } from "./pipelines/rule-tests.js";
export { queryRollup, type QueryOptions, type QueryResult } from "./pipelines/query.js";
export { replayReadings, type ReplayOptions, type ReplaySummary } from "./pipelines/replay.js";
export { prepareJob, runPlant, type RunOptions } from "./pipelines/run.js";
export { prepareLiveJob, runStream, type StreamOptions } from "./pipelines/run-stream.js";
export type { Runner, RunnerChoice } from "./pipelines/runner-choice.js";
export { execute, type RunnerSettings } from "./pipelines/runner.js";
export { fileStreamPipeline, livePipeline } from "./pipelines/stream.js";
export type { LiveJob, StreamJob } from "./pipelines/stream.js";

export type { RecordBatch } from "./core/records/batch.js";
export { groupOf, type Experiment } from "./core/records/groups.js";
export { launchScoring, scoreRecords } from "./pipelines/score-records.js";
export type { ScoreOptions, ScoreSummary } from "./pipelines/score-records.js";
export { liveScoringPipeline, tableScoringPipeline } from "./pipelines/scoring/graph.js";
export { prepareScoring } from "./pipelines/scoring/prepare.js";

export type { Evaluation } from "./core/training/evaluation.js";
export type { Label, Labels, UnusableLabel } from "./core/training/labels.js";
export type { FormedRows, RowsSpec, UnformedRow } from "./core/training/rows.js";
export { formedRowsCoder } from "./coders/training.js";
export { readLabels } from "./io/labels/read-labels.js";
export { trainingRows, type TrainingRows } from "./transforms/training-rows.js";
export { writeDataset } from "./pipelines/dataset.js";
export { trainModel, type TrainedModel, type TrainOptions } from "./pipelines/train.js";
export { formTrainingSet, trainingSetPipeline } from "./pipelines/training-set.js";
export type { Sample, TrainingSet } from "./pipelines/training-set.js";
export { prepareTraining } from "./pipelines/training/prepare.js";
export type { TrainingJob, TrainingSetOptions } from "./pipelines/training/prepare.js";
export { trainingReport } from "./web/training/report.js";

export { seriesPieceCoder } from "./coders/series-piece.js";
export type { SeriesPiece } from "./core/forecast/piece.js";
export { fitSeries, type Fitted } from "./models/forecast/fit.js";
export { Forecaster, type ForecastModel } from "./models/forecast/model.js";
export { parsePeriod, type Period } from "./models/forecast/period.js";
export type { FitSettings, Observations } from "./models/forecast/settings.js";
export { decodeModels, encodeModels } from "./models/forecast/stored.js";
export { forecastPipeline, launchForecast, runForecast } from "./pipelines/forecast.js";
export type { ForecastJob, ForecastOptions, ForecastSummary } from "./pipelines/forecast.js";
export { prepareForecast } from "./pipelines/forecast/job.js";
export { fitForecasts } from "./transforms/forecast.js";

export type { TemplateOptions } from "./pipelines/dataflow/build-templates.js";
export type { TemplateLaunch } from "./pipelines/dataflow/launch-template.js";
export type { Launch, LaunchChoice } from "./pipelines/dataflow/launch.js";
export type { DataflowChoice } from "./pipelines/dataflow/settings.js";
export {
  buildTemplates,
  launchPlant,
  launchRecovery,
  launchTemplate,
} from "./pipelines/on-dataflow.js";

export { deployModels, type DeployReport, type ModelOutcome } from "./pipelines/deploy.js";
export type { Retirement } from "./pipelines/deploy/retire.js";
export type { DeployOptions } from "./pipelines/deploy/settings.js";
export { registerModel, type RegisterOptions } from "./pipelines/register.js";

export type { Channel, Route, Routing } from "./core/notify/routing.js";
export { messageLog, type LoggedMessage } from "./io/notify/message-log.js";
export { snoozesOf, type Snooze, type SnoozeStore } from "./io/notify/snoozes.js";
export { sendTestMessage } from "./io/notify/test-message.js";
export type { TestMessageOptions, TestResult } from "./io/notify/test-message.js";

export type { Report } from "./core/report/report.js";
export { reportRows, type ReportRow } from "./core/report/rows.js";
export { makeReport, type ReportResult } from "./pipelines/report.js";
export { prepareReport, type ReportJob, type ReportOptions } from "./pipelines/report/prepare.js";
export { reportPage } from "./web/report/page.js";
