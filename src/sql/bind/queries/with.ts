/** WITH queries. Each is bound anew wherever it is named, so the tree stays a tree. */
import { storedType } from '../../builtins/builtin.js';
import type { Query, With } from '../../parse/tree.js';
import { problem, quote, unsupported } from '../../problems.js';
import { fieldsOf, inputsOf, type Relation, type Working } from '../../relation.js';
import { coerce, commonType, typeName } from '../typing/coerce.js';
import { renamed } from './from.js';
import { mapOutputs, type BoundQuery, type Named } from '../bound-query.js';
import { WithQueries, type NamedQuery, type Surroundings } from '../scope.js';
import { checkWidths, combine, operationOf } from './set-operations.js';
import { columnHolding } from '../binding.js';
import { commonWidth, widthOf } from '../typing/padding.js';

/** Binds a query's body where it can name the queries of its WITH clause. */
export function bindWith(
  clause: With,
  around: Surroundings,
  bindBody: (inside: Surroundings) => BoundQuery,
): BoundQuery {
  const queries: WithQuery[] = [];
  const inProgress: WithQuery[] = [];
  for (const written of clause.queries) {
    around.binding.countRelation(written.at);
    if (queries.some(({ name }) => name === written.name)) {
      throw problem(`WITH names ${quote(written.name)} twice`, written.at);
    }
    const visible = new WithQueries(clause.recursive ? queries : [...queries], around.withQueries);
    queries.push(
      new WithQuery(written, { ...around, withQueries: visible }, clause.recursive, inProgress),
    );
  }
  const bound = bindBody({ ...around, withQueries: new WithQueries(queries, around.withQueries) });
  // One that nothing names is not run, but its mistakes are still reported.
  for (const query of queries.toReversed()) if (!query.wasBound) query.bind();
  return bound;
}

/** What a recursive query's own name means in its last input. */
interface Round {
  id: number;
  columns: Named[];
  working?: Working;
}

class WithQuery implements NamedQuery {
  readonly name: string;
  wasBound = false;
  #round: Round | undefined;

  constructor(
    private readonly written: With['queries'][number],
    private readonly around: Surroundings,
    private readonly mayRecur: boolean,
    /** The queries of the same clause that are being bound, innermost last. */
    private readonly inProgress: WithQuery[],
  ) {
    this.name = written.name;
  }

  bind(at?: number): BoundQuery {
    if (this.inProgress.includes(this)) return this.#bindWorking(at);
    this.wasBound = true;
    this.inProgress.push(this);
    const { query } = this.written;
    const { relation, columns } =
      this.mayRecur && query.body.kind === 'union'
        ? this.#bindUnion(query)
        : this.around.bindNested(query, this.around);
    this.inProgress.pop();
    return { relation, columns: renamed(columns, this.written, this.name) };
  }

  #bindWorking(at?: number): BoundQuery {
    const round = this.#round;
    if (this.inProgress.at(-1) !== this) throw unsupported('WITH queries that name each other', at);
    if (!round) {
      const hint = 'write it as a query that does not, then UNION or UNION ALL, then one that does';
      throw problem(`${quote(this.name)} cannot name itself here`, at, hint);
    }
    if (round.working) throw problem(`${quote(this.name)} may name itself only once`, at);
    const { binding } = this.around;
    const fields = round.columns.map(({ value }) => binding.field(value.type));
    round.working = { kind: 'working', id: round.id, fields };
    const columns = round.columns.map(({ name, value }, index) => ({
      name,
      value: columnHolding(value.type, fields[index].id, [value]),
    }));
    for (const [index, { name }] of columns.entries()) binding.names.set(fields[index].id, name);
    return { relation: round.working, columns };
  }

  /** A UNION is recursive if its last input names it. The others are then its seed. */
  #bindUnion(query: Query): BoundQuery {
    return this.around.bindNested(query, this.around, (operation, around) => {
      const { binding, bindNested } = around;
      const first = operation.inputs.slice(0, -1).map((input) => bindNested(input, around));
      const seed = first.length === 1 ? first[0] : combine(operation, first, binding);
      const round: Round = {
        id: binding.field('integer').id,
        columns: renamed(seed.columns, this.written, this.name),
      };
      this.#round = round;
      const last = bindNested(operation.inputs[first.length], around);
      this.#round = undefined;
      if (!round.working) return combine(operation, [...first, last], binding);

      if (query.orderBy ?? query.limit ?? query.offset) {
        throw unsupported('ORDER BY, LIMIT and OFFSET on a recursive query', this.written.at);
      }
      this.#checkPlace(round.working, last.relation);
      const step = this.#typedLike(seed, last);
      const fields = fieldsOf(seed.relation).map(({ type }) => binding.field(type));
      return {
        relation: {
          kind: 'recursion',
          id: round.id,
          fields,
          seed: seed.relation,
          step: step.relation,
          distinct: !operation.all,
        },
        columns: seed.columns.map(({ name, value }, index) => ({
          name,
          value: columnHolding(value.type, fields[index].id, [value]),
        })),
      };
    });
  }

  #typedLike(seed: BoundQuery, step: BoundQuery): BoundQuery {
    checkWidths('UNION', [seed, step]);
    const { at } = this.written;
    return mapOutputs(step, this.around.binding, (value, index) => {
      const { name, value: first } = seed.columns[index];
      const overall = commonType([first, value], 'UNION', at);
      if (storedType(overall) !== storedType(first.type)) {
        const message = `the column ${quote(name)} of ${quote(this.name)} starts as ${typeName(first.type)} and goes on as ${typeName(overall)}`;
        throw problem(message, at, 'cast it before the UNION');
      }
      const width = widthOf(first);
      if (width !== undefined && commonWidth([first, value]) !== width) {
        const message = `the column ${quote(name)} of ${quote(this.name)} starts as char(${width}) and goes on as another text`;
        throw problem(message, at, 'cast it to text before the UNION');
      }
      return coerce(value, first.type, 'UNION', at, 'assignment');
    });
  }

  /** A round sees only the rows of the last, so nothing may depend on all of them, or on their absence. */
  #checkPlace(working: Working, step: Relation): void {
    const path = pathTo(working, step);
    const refuse = (place: string): never => {
      throw problem(`${quote(this.name)} cannot name itself ${place}`, this.written.at);
    };
    if (path.length === 0) refuse('in a subquery');
    let isInOwnSelect = true;
    for (const [index, node] of path.entries()) {
      if (node.kind === 'project') isInOwnSelect = false;
      if (node.kind === 'aggregate' && node.aggregates.length > 0 && isInOwnSelect)
        refuse('under an aggregate');
      if (node.kind === 'union') {
        const operation = operationOf(node);
        const isOnRight = node.inputs[1] === path[index - 1];
        if (operation && (operation.all || (operation.kind === 'except' && isOnRight))) {
          refuse(`in this side of ${operation.kind.toUpperCase()}${operation.all ? ' ALL' : ''}`);
        }
      }
      if (node.kind !== 'join' || node.type === 'inner') continue;
      if (node.type === 'full' || node.right === path[index - 1])
        refuse('on the optional side of an outer join');
    }
  }
}

/** The nodes from `target` up to `root`, or none if it is not among its inputs. */
function pathTo(target: Relation, root: Relation): Relation[] {
  if (root === target) return [target];
  for (const input of inputsOf(root)) {
    const path = pathTo(target, input);
    if (path.length > 0) return [...path, root];
  }
  return [];
}
