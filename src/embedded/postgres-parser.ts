/**
 * PostgreSQL's parser. The package reads its WebAssembly from a file beside itself, which a
 * user's bundle would leave behind, so the build replaces this module with one that has it inside.
 */
export { hasSqlDetails, parse } from 'libpg-query';
