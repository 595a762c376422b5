// hushtable/oram. Nothing here may load an S3 client or the SQL parser.
export { generateKey } from '../crypto/sealer.js';
export {
  ConflictError,
  HushtableError,
  InputError,
  IntegrityError,
  InternalError,
  KeyError,
  StoreError,
} from '../errors.js';
export { FolderStore } from '../store/folder/folder.js';
export { MemoryStore } from '../store/memory.js';
export type { Store } from '../store/store.js';
export { Oram, type OramCreateOptions, type OramOpenOptions, type OramOperation } from './oram.js';
