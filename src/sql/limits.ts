/** The limits that `docs/sql.md` states. */
import { MiB } from '../units.js';

export const MAX_STATEMENT_BYTES = MiB;
/** Levels of an expression. Each operator of `a + b + c` is a level; AND and OR lists are flat. */
export const MAX_SQL_NESTING = 200;
/** Columns, constants and operators in one statement, apart from those of IN lists and VALUES. */
export const MAX_TERMS = 20_000;
/** The UTF-16 length to which an expression may grow a text. */
export const MAX_BUILT_TEXT = MiB;
/** The most UTF-16 units of text that folding may build for one statement. */
export const MAX_FOLDED_TEXT = 16 * MiB;
export const MAX_ARGUMENTS = 100;
/** Queries and FROM items in one statement. A WITH query counts once for each mention. */
export const MAX_RELATIONS = 2000;
/** The columns of all those relations, and the constants of all IN lists and VALUES, together. */
export const MAX_CELLS = 1_000_000;
/** Windows that each need a sort, and joins, in one statement. Both deepen its tree. */
export const MAX_WINDOWS = 100;
export const MAX_JOINS = 200;
/** Each subquery makes the tree a few levels deeper, and the operators nest as deep as the tree. */
export const MAX_SUBQUERIES = 100;
/** Operators from the root of a bound tree to a leaf. Every pass over it recurses once for each. */
export const MAX_HEIGHT = 500;
export const MAX_GROUPING_SETS = 4096;
/** The characters and classes of a regular expression, with counted repeats written out. */
export const MAX_REGEX_SIZE = 10_000;
/** A search for every match may read a text this often for each of those, or this much in all. */
export const REGEX_READS_A_STEP = 32;
export const MIN_REGEX_READS = 30_000_000;
