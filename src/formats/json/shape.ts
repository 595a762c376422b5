/** Decides where the rows of a JSON document are. */
import { InputError } from '../../errors.js';
import { peek, type Chunks } from '../bytes/chunks.js';
import { listed, said, shown } from '../messages.js';
import { foldedName } from '../names.js';
import { askedTypes, type ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { BATCH_BYTES } from '../records.js';
import { JsonSurvey, containersWithRows, type Container } from './survey.js';

const HEAD_BYTES = 4 * BATCH_BYTES;
/** Names that say that these are the rows. Arrays of arrays may otherwise be coordinates. */
const ROWS_NAME = /^(data|rows|values?|records|results?|features|entries)$/i;
/** What an API's answer says about itself. */
const ENVELOPE_KEY =
  /status|^ok$|success|code|message|error|warning|count|^total|size|page|paging|pagination|offset|limit|next|prev|cursor|more|meta|link|version|generated|exported|request|schema|^(kind|type|object|source)$/i;
const MOST_ITEMS_IN_RECORD = 50;

export interface JsonShape {
  /** The keys that lead to the rows' container. Without one, each value at the top is a row. */
  path: readonly string[] | undefined;
  rows: 'objects' | 'arrays';
  /** The container is an object, whose keys become a column. */
  isKeyed: boolean;
  notes: string[];
}

const LINES: JsonShape = { path: undefined, rows: 'objects', isKeyed: false, notes: [] };

/** Reads the whole input if it is one object, and otherwise only its start. */
export async function findShape(
  text: Chunks,
  options: ReadOptions,
  context: ReadContext,
  isLines: boolean,
): Promise<[JsonShape, Chunks]> {
  const [head, chunks] = await peek(text, HEAD_BYTES);
  const start = head.toString('latin1');
  const given = options.records?.replace(/^\$?\.(?=.)/, '');
  if (/^\s*\[/.test(start)) {
    if (given !== undefined && given !== '.' && given !== '*') throw noRowsAt(given, []);
    const rows = /^\s*\[\s*\[/.test(start) ? 'arrays' : 'objects';
    // Each line may be an array of values.
    const isRow = /^\s*\[\s*[^\s[\]{]/.test(start) && /^\s*\[[^\n]*\]\s*\n\s*\[/.test(start);
    return [isRow ? { ...LINES, rows: 'arrays' } : { ...LINES, path: [], rows }, chunks];
  }
  if (given === '.' || (isLines && given === undefined) || !/^\s*\{/.test(start)) {
    return [LINES, chunks];
  }

  const wanted = given ?? context.remembered?.options.records;
  let survey = new JsonSurvey(wanted);
  try {
    survey.scanner.write(head);
  } catch (error) {
    // A fault in a later row is for the first pass to report.
    if (!survey.hasSeveral) throw error;
  }
  if (!survey.hasSeveral || given !== undefined) {
    survey = new JsonSurvey(wanted);
    for await (const chunk of chunks()) survey.scanner.write(chunk);
    survey.scanner.end();
  }
  const containers = containersWithRows(survey.root!);
  if (given !== undefined) {
    if (!survey.found?.holds) throw noRowsAt(given, containers);
    return [shapeOf(survey.found), chunks];
  }
  if (survey.hasSeveral || wanted === '.') return [LINES, chunks];
  const known = [...(context.into ?? []), ...askedTypes(options)].map(({ name }) =>
    foldedName(name),
  );
  const isColumn = (key: string): boolean => known.includes(foldedName(key));
  const root = survey.root!;
  // What is under a column's name is that column's value.
  const isKnownRow =
    (root.keys.length > 0 && root.keys.every(isColumn)) ||
    containers.some(({ path }) => path.length > 0 && isColumn(path[0]));
  const chosen = survey.found?.holds ? survey.found : !isKnownRow && onlyLikely(root, containers);
  return [chosen ? guessed(chosen) : oneRow(root, isKnownRow ? [] : containers), chunks];
}

/**
 * The one container that likely has the rows. There is none if the object has data of its own, as
 * an order has beside its few items.
 */
function onlyLikely(root: Container, containers: readonly Container[]): Container | undefined {
  const likely = containers.filter(
    ({ holds, path }) => holds === 'objects' || ROWS_NAME.test(path.at(-1) ?? ''),
  );
  if (likely.length !== 1) return undefined;
  const [container] = likely;
  const [name] = container.path;
  if (name === undefined || container.members > MOST_ITEMS_IN_RECORD) return container;
  const beside = root.keys.filter((key) => key !== name);
  if (beside.some((key) => /^(_?id|uuid)$/i.test(key))) return undefined;
  return ROWS_NAME.test(name) || beside.every((key) => ENVELOPE_KEY.test(key))
    ? container
    : undefined;
}

function shapeOf({ path, holds, isArray }: Container): JsonShape {
  return { path, rows: holds!, isKeyed: !isArray, notes: [] };
}

function guessed(container: Container): JsonShape {
  const where =
    container.path.length > 0 ? `of ${shown(container.path.join('.'))}` : 'of the object';
  const what = container.isArray
    ? `The rows are the items ${where}, and the rest of the input is left out`
    : `The rows are the members ${where}, each with its key in the first column`;
  const note = `${what} (--records overrides this; --records . makes the whole object one row).`;
  return { ...shapeOf(container), notes: [note] };
}

function oneRow(root: Container, containers: readonly Container[]): JsonShape {
  const advice =
    containers.length > 0
      ? ` If the rows are in ${pathsOf(containers)}, name that with --records.`
      : '';
  const note = `The input is one object, so it is one row. Arrays and objects inside it are text.`;
  return { ...LINES, notes: said(root.children.length > 0 && note + advice) };
}

function pathsOf(containers: readonly Container[]): string {
  const paths = containers.map(({ path }) => path.join('.'));
  return paths.length > 1 ? `one of ${listed(paths)}` : listed(paths);
}

function noRowsAt(path: string, containers: readonly Container[]): InputError {
  const advice = containers.length > 0 ? `; they may be in ${pathsOf(containers)}` : '';
  return new InputError(`--records names ${shown(path)}, but the input has no rows there${advice}`);
}
