/** SQL text, to a small tree, to typed expressions, to a tree of relations. None of it does I/O. */
export type * from './compiled.js';
export { compileStatement, type CompiledStatement } from './compile.js';
export { parseStatement } from './parse/parse.js';
export { parseDefaults } from './dml/target.js';
