/**
 * Writes typed expressions as JavaScript, with null for NULL. The code is made of this folder's own
 * fragments and of numbers. Every constant and function is passed in, so no user's text is in it.
 */
import { compareValues, setKey } from '../../table/types/values.js';
import { isWide } from '../../table/codecs/wide-codec.js';
import type { Typed } from '../typed.js';
import { storedType } from '../builtins/builtin.js';
import { COMPARISONS, mirrored } from '../builtins/logic.js';
import { jsOperator, type FragmentWriter, type OperandCode } from './fragments.js';
import { scaledCall } from './scaled-code.js';
import { textTest } from './text-tests.js';

export type ColumnReader = (column: Typed & { kind: 'column' }, code: CodeWriter) => OperandCode;

type Compiled = (inputs: unknown[]) => unknown;

/** Statements that differ only in their constants share code, which the engine has then optimised. */
const recent = new Map<string, Compiled>();
const CACHE = { entries: 128, sourceLength: 8192 };

function compiled(source: string): Compiled {
  let run = recent.get(source);
  if (run) return run;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the top of the file
  run = (new Function(`'use strict'; ${source}`) as () => Compiled)();
  if (recent.size === CACHE.entries) recent.clear();
  if (source.length <= CACHE.sourceLength) recent.set(source, run);
  return run;
}

export class CodeWriter implements FragmentWriter {
  readonly #inputs = new Map<unknown, string>();
  /** Temporaries are used like a stack, so their number follows the depth of the expression. */
  #inUse = 0;
  #temporaries = 0;

  readonly #perChunk = new Map<string, string>();
  readonly #openings = new Set<string>();

  constructor(private readonly readColumn: ColumnReader) {}

  /** Adds a statement that opens one of a chunk's columns. */
  open(statement: string): void {
    this.#openings.add(statement);
  }

  /** The name of a value that is worked out once for each chunk. */
  perChunk(code: string): string {
    if (!this.#perChunk.has(code)) this.#perChunk.set(code, `p${this.#perChunk.size}`);
    return this.#perChunk.get(code) as string;
  }

  /** Code to run for each chunk. Ask for it after all the code that reads the chunk's rows. */
  forChunk(): string {
    const values = [...this.#perChunk].map(([code, name]) => `const ${name} = ${code};`);
    return [...this.#openings, ...values].join(' ');
  }

  /** The name by which the code knows a constant or function. */
  input(value: unknown): string {
    // A Map takes -0 for 0.
    if (Object.is(value, -0)) return '(-0)';
    if (!this.#inputs.has(value)) this.#inputs.set(value, `k${this.#inputs.size}`);
    return this.#inputs.get(value) as string;
  }

  /** Makes a function from the code that this writer has given. */
  build<F>(parameters: string, body: string): F {
    const inputs = [...this.#inputs.values()].map((name, at) => `const ${name} = inputs[${at}];`);
    const temporaries = Array.from({ length: this.#temporaries }, (_, index) => `, t${index}`);
    const declarations = `${inputs.join(' ')} let t${temporaries.join('')};`;
    const run = compiled(`return function (inputs, ${parameters}) { ${declarations} ${body} };`);
    return run.bind(undefined, [...this.#inputs.keys()]) as F;
  }

  /** Code for the expression's value. */
  value(expression: Typed): string {
    const { args } = expression;
    switch (expression.kind) {
      case 'constant':
        return this.input(expression.value);
      case 'column': {
        const { isNull, value } = this.readColumn(expression, this);
        return `(${isNull} ? null : ${value})`;
      }
      case 'coalesce':
        return `(${args.map((arg) => this.value(arg)).join(' ?? ')})`;
      case 'lenient':
        return `(() => { try { return ${this.value(args[0])}; } catch { return true; } })()`;
      case 'case':
        return this.#case(args);
      case 'and':
      case 'or':
        return this.#junction(args, expression.kind === 'or');
      case 'call':
        if (expression.builtin.takesNulls && expression.builtin.name !== 'is null') {
          const values = args.map((arg) => this.value(arg));
          return `${this.input(expression.builtin.run)}(${values.join(', ')})`;
        }
    }
    return this.#strict(expression, (isNull, result) => `${isNull} ? null : ${result}`);
  }

  /** Code for whether a condition is true or, if not `wanted`, false. NULL is neither. */
  test(condition: Typed, wanted = true): string {
    if (condition.kind === 'and' || condition.kind === 'or') {
      const operator = (condition.kind === 'and') === wanted ? ' && ' : ' || ';
      return `(${condition.args.map((arg) => this.test(arg, wanted)).join(operator)})`;
    }
    if (condition.kind === 'call' && condition.builtin.name === 'not') {
      return this.test(condition.args[0], !wanted);
    }
    if (condition.kind === 'in' || (condition.kind === 'call' && !condition.builtin.takesNulls)) {
      return this.#strict(
        condition,
        (isNull, result) => `!${isNull} && ${wanted ? '' : '!'}${result}`,
      );
    }
    return `(${this.value(condition)} === ${wanted})`;
  }

  /** A statement that uses the expression's value, if it has one. */
  unlessNull(expression: Typed, use: (value: string) => string): string {
    const inUse = this.#inUse;
    const { setup = '', isNull = 'false', value } = this.operand(expression);
    this.#inUse = inUse;
    return `${setup}; if (!(${isNull})) ${use(value)}`;
  }

  /** Evaluates all the arguments, as PostgreSQL does, and then combines them. */
  #strict(expression: Typed, combine: (isNull: string, result: string) => string): string {
    const scaled = scaledCall(expression, this);
    if (scaled) return `(${combine(scaled.isNull, scaled.result)})`;
    const inUse = this.#inUse;
    const operands = expression.args.map((arg) => this.operand(arg));
    this.#inUse = inUse;
    const isNull = `(${operands.flatMap((operand) => operand.isNull ?? []).join(' || ') || 'false'})`;
    const setup = operands.flatMap((operand) => operand.setup ?? []);
    const asksForNull = expression.kind === 'call' && expression.builtin.name === 'is null';
    const result = asksForNull ? isNull : combine(isNull, `(${this.#apply(expression, operands)})`);
    return `(${[...setup, result].join(', ')})`;
  }

  operand(expression: Typed): OperandCode {
    if (expression.kind === 'column') return this.readColumn(expression, this);
    if (expression.kind === 'constant' && expression.value !== null) {
      return { value: this.input(expression.value) };
    }
    const code = this.value(expression);
    const name = this.#temporary();
    return { setup: `${name} = ${code}`, isNull: `${name} === null`, value: name };
  }

  #temporary(): string {
    this.#temporaries = Math.max(this.#temporaries, this.#inUse + 1);
    return `t${this.#inUse++}`;
  }

  /** The result of a call or of IN, on operands that are not NULL. */
  #apply(expression: Typed, operands: OperandCode[]): string {
    const inPlace = textTest(expression, operands, this);
    if (inPlace !== undefined) return inPlace;
    const values = operands.map((operand) => operand.value);
    if (expression.kind === 'in') {
      const key = isWide(expression.args[0].type)
        ? `${this.input(setKey)}(${values[0]})`
        : values[0];
      return `${this.input(expression.values)}.has(${key})`;
    }
    if (expression.kind !== 'call') throw new TypeError(`cannot generate ${expression.kind}`);
    const { name, run } = expression.builtin;
    if (!COMPARISONS.has(name)) return `${this.input(run)}(${values.join(', ')})`;
    const [left, right] = expression.args;
    return left.kind === 'constant'
      ? this.#compare(mirrored(name), right, left, values[1], values[0])
      : this.#compare(name, left, right, values[0], values[1]);
  }

  #compare(name: string, left: Typed, right: Typed, a: string, b: string): string {
    const operator = jsOperator(name);
    const type = storedType(left.type);
    const ordered = operator === name;
    if (type !== 'double' && !isWide(type) && !(ordered && type === 'text')) {
      return `${a} ${operator} ${b}`;
    }
    if (
      right.kind === 'constant' &&
      typeof right.value === 'number' &&
      !Number.isNaN(right.value)
    ) {
      // NaN is greater than every number.
      if (name === '>') return `!(${a} <= ${b})`;
      if (name === '>=') return `!(${a} < ${b})`;
      return `${a} ${operator} ${b}`;
    }
    return `${this.input(compareValues)}(${a}, ${b}) ${operator} 0`;
  }

  /** A flat chain, which stays shallow however many branches there are. */
  #case(args: readonly Typed[]): string {
    const steps: string[] = [];
    for (let at = 0; at + 1 < args.length; at += 2) {
      steps.push(`${this.test(args[at])} && (t = ${this.value(args[at + 1])}, true)`);
    }
    return `(${steps.join(' || ')} ? t : ${this.value(args[args.length - 1])})`;
  }

  #junction(args: readonly Typed[], decisive: boolean): string {
    const result = this.#temporary();
    const steps = args.map(
      (arg) => `(t = ${this.value(arg)}, t === null && (${result} = null), t === ${decisive})`,
    );
    this.#inUse--;
    return `(${result} = ${!decisive}, ${steps.join(' || ')} ? ${decisive} : ${result})`;
  }
}
