/** Drops the columns that nothing reads. A scan always stays, since the server sees it. */
import { columnsOf } from '../typed.js';
import { fieldsOf, type Field, type Join, type Project, type Relation } from '../relation.js';
import { expressionsOf, idsOf, mapInputs, outerColumns, project, type Ids } from '../traverse.js';
import { inlined, valuesOf } from '../traverse.js';

export function pruneColumns(root: Relation): Relation {
  return prune(root, idsOf(root));
}

/** The relation gives at least the `wanted` columns that it had, and a projection exactly those. */
function prune(relation: Relation, wanted: Ids): Relation {
  const node = withoutOutputs(relation, wanted);
  const needed = new Set([...wanted, ...columnsOf(expressionsOf(node))]);
  switch (node.kind) {
    case 'project':
    case 'aggregate': {
      const input = prune(node.input, new Set(columnsOf(expressionsOf(node))));
      return node.kind === 'project' ? tidied({ ...node, input }) : { ...node, input };
    }
    case 'join':
      return pruneJoin(node, needed);
    case 'window':
      if (node.calls.length === 0) return prune(node.input, wanted);
      return { ...node, input: narrow(node.input, needed) };
    case 'sort':
      return { ...node, input: narrow(node.input, node.distinct ? idsOf(node.input) : needed) };
    case 'union': {
      const places = fieldsOf(relation).map(({ id }) => wanted.has(id));
      return mapInputs(node, (input) => {
        const kept = fieldsOf(input).filter((_, at) => places[at]);
        return narrow(input, new Set(kept.map(({ id }) => id)));
      });
    }
    case 'recursion':
      return mapInputs(node, pruneColumns);
    default:
      return mapInputs(node, (input) => prune(input, needed));
  }
}

function withoutOutputs(node: Relation, wanted: Ids): Relation {
  const kept = <T extends Field>(fields: T[]): T[] => fields.filter(({ id }) => wanted.has(id));
  switch (node.kind) {
    case 'scan':
      return { ...node, fields: kept(node.fields) };
    case 'union':
      return { ...node, fields: kept(node.fields) };
    case 'project':
      return { ...node, outputs: kept(node.outputs) };
    case 'aggregate':
      return { ...node, aggregates: kept(node.aggregates) };
    case 'window':
      return { ...node, calls: kept(node.calls) };
    default:
      return node;
  }
}

/** Drops a projection that changes nothing, and merges two of which one only picks columns. */
function tidied(node: Project): Relation {
  const { input, outputs } = node;
  const fields = fieldsOf(input);
  if (outputs.length === fields.length && outputs.every(({ id }, at) => id === fields[at].id)) {
    return input;
  }
  if (input.kind !== 'project') return node;
  const picksOnce = picksColumns(node) && columnsOf(expressionsOf(node)).length === outputs.length;
  if (!picksOnce && !picksColumns(input)) return node;
  const values = valuesOf(input.outputs);
  const merged = outputs.map((output) => ({ ...output, value: inlined(output.value, values) }));
  const below = idsOf(input.input);
  const keepsIds = merged.every(
    ({ id, value }) => !below.has(id) || (value.kind === 'column' && value.index === id),
  );
  return keepsIds ? tidied({ ...input, outputs: merged }) : node;
}

function picksColumns({ outputs }: Project): boolean {
  return outputs.every(({ value }) => value.kind === 'column');
}

function pruneJoin(join: Join, needed: Ids): Join {
  const right = (join.held === 'right' ? narrow : prune)(join.right, needed);
  const ofLeft = new Set([...needed, ...outerColumns(right)]);
  return { ...join, right, left: (join.held === 'left' ? narrow : prune)(join.left, ofLeft) };
}

/** For rows that are kept in memory: exactly the wanted columns, without those that a filter read. */
function narrow(relation: Relation, wanted: Ids): Relation {
  const pruned = prune(relation, wanted);
  const fields = fieldsOf(pruned);
  const kept = fields.filter(({ id }) => wanted.has(id));
  return kept.length === fields.length ? pruned : tidied(project(pruned, kept));
}
