/** Looks through a JSON document for the containers that could hold a table's rows. */
import { JsonScanner, type JsonVisitor, type VisitorChoice } from './scanner.js';

/** How deep the rows are looked for, unless `--records` says where they are. */
const DEEPEST = 4;
/** Of each object, this many members are looked into. */
const SAMPLE_MEMBERS = 100;
const MOST_CONTAINERS = 1000;

/** An object or an array in the document. */
export class Container {
  members = 0;
  objects = 0;
  arrays = 0;
  readonly keys: string[] = [];
  readonly children: Container[] = [];

  constructor(
    readonly path: readonly string[],
    readonly isArray: boolean,
  ) {}

  /** What each member is, if all are alike. */
  get holds(): 'objects' | 'arrays' | undefined {
    if (this.members === this.objects) return 'objects';
    return this.members === this.arrays ? 'arrays' : undefined;
  }

  /** An object of objects that have keys in common, as in `{"u1": {…}, "u2": {…}}`. */
  get isKeyed(): boolean {
    if (this.isArray || this.holds !== 'objects' || this.children.length < 2) return false;
    // Those of pandas' default layout are columns, with the rows' numbers for keys.
    const names = new Set(this.children[0].keys.filter((key) => !/^\d+$/.test(key)));
    const alike = this.children.filter(({ keys }) => keys.some((key) => names.has(key)));
    return alike.length > this.children.length / 2;
  }
}

export class JsonSurvey implements JsonVisitor {
  readonly scanner = new JsonScanner(this);
  root: Container | undefined;
  /** The container that `wanted` names, if there is one. */
  found: Container | undefined;
  /** Whether another value follows the first, as in JSON Lines. */
  hasSeveral = false;
  readonly #open: Container[] = [];
  #containers = 0;

  constructor(private readonly wanted: string | undefined) {}

  choose(key: string | undefined, first: string, depth: number): VisitorChoice {
    if (depth === 0 && this.root) this.hasSeveral = true;
    if (this.hasSeveral) return 'skip';
    this.#open.length = depth;
    const parent = this.#open.at(-1);
    if (parent) {
      parent.members++;
      if (first === '{') parent.objects++;
      if (first === '[') parent.arrays++;
      if (key !== undefined && parent.keys.length < SAMPLE_MEMBERS)
        parent.keys.push(key.slice(0, 100));
    }
    if (parent?.isArray || (first !== '{' && first !== '[')) return 'skip';

    const container = new Container(parent ? [...parent.path, key!] : [], first === '[');
    const name = container.path.join('.');
    const isWanted = `${this.wanted}.`.startsWith(`${name}.`);
    if ((parent ? name : '*') === this.wanted) this.found ??= container;
    const isSampled = container.isArray || (parent?.children.length ?? 0) < SAMPLE_MEMBERS;
    if (!isWanted && (depth > DEEPEST || !isSampled)) return 'skip';
    this.#containers++;
    if (
      this.#containers <= MOST_CONTAINERS ||
      (depth === 1 && this.root!.children.length < MOST_CONTAINERS)
    ) {
      parent?.children.push(container);
    }
    this.root ??= container;
    this.#open.push(container);
    return 'enter';
  }
}

/** The outermost containers that hold rows. */
export function containersWithRows(container: Container): Container[] {
  if (container.isKeyed) return [container];
  if (container.isArray) return container.members > 0 && container.holds ? [container] : [];
  return container.children.flatMap(containersWithRows);
}
