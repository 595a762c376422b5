/** `hushtable`. The reference is docs/library.md. */
export { generateKey } from './crypto/sealer.js';
export * from './errors.js';
export type { Input, InputFormat, ReadOptions } from './formats/options.js';
export type { PlanName } from './plan/facts.js';
export { splitStatements, type SplitText } from './sql/parse/split.js';
export { S3Store } from './store/s3/aws.js';
export { FolderStore } from './store/folder/folder.js';
export { MemoryStore } from './store/memory.js';
export { MinioStore } from './store/s3/minio.js';
export type { Pace } from './store/pacing/paced.js';
export type { GetOptions, ObjectInfo, PutOptions, RequestOptions, Store } from './store/store.js';
export type { ColumnRule, TableRules, UniqueKey } from './table/rules.js';
export type { Column, ColumnType } from './table/schema.js';
export type { OutputValue } from './table/types/values.js';
export type { TableInfo } from './vault/catalog.js';
export type { CopyOptions, CopyReport } from './vault/upkeep/copy.js';
export type { Difference } from './vault/sketches/diff.js';
export type { ExplainOptions, Explanation, Link, PlanCost } from './vault/reads/explain.js';
export type { ExplainedStep } from './vault/reads/explain-steps.js';
export type { ExportOptions } from './vault/reads/export.js';
export type { GcReport } from './vault/upkeep/gc.js';
export type { HistoryOptions, RestoreOptions, VersionInfo } from './vault/upkeep/history.js';
export type { ImportOptions, PreviewOptions } from './vault/imports/import-options.js';
export type { ImportPreview, ImportReport } from './vault/imports/import.js';
export type { Stats } from './vault/calls/context.js';
export type { KeyInfo } from './vault/upkeep/keys.js';
export type {
  CreateOptions,
  GcOptions,
  KeyOptions,
  OpenOptions,
  Progress,
  QueryOptions,
  RowOptions,
  WorkOptions,
} from './vault/options.js';
export type { RepairOptions, RepairReport } from './vault/upkeep/repair.js';
export type { ArrayRow, Command, ObjectRow, Result } from './vault/result.js';
export { Vault, type Transaction } from './vault/vault.js';
export type { VerifyReport } from './vault/upkeep/verify.js';
